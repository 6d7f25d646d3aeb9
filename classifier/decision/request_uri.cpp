#include "classifier/decision/request_uri.h"

#include "classifier/base/text.h"
#include "classifier/sip/uri.h"

namespace sosgate {
namespace {

// Longer than any URN, so that a label which is cut off here is dropped.
using DecodedUrn = FixedString<160>;

DecodedUrn percent_decoded(std::string_view text) {
  DecodedUrn decoded;
  for (size_t at = 0; at < text.size() && decoded.push_back(sip::take_decoded(text, at));) {
  }
  return decoded;
}

// "sos", or "sos." and one of the five services. Any other user that starts so may be somebody's name.
bool read_sos_user(std::string_view user, ServiceUrn& urn) {
  if (is_word(user, "sos")) {
    urn = ServiceUrn::sos();
    return true;
  }
  for (size_t each = 0; has_prefix(user, "sos.") && each < count_of<Service>; ++each) {
    if (const auto service = static_cast<Service>(each); is_word(after(user, 4), name(service))) {
      urn = ServiceUrn::of(service);
      return true;
    }
  }
  return false;
}

[[gnu::noinline]] bool read_respelt_urn(std::string_view uri, ServiceUrn& urn) {
  const sip::Uri parts = sip::split_uri(uri);
  const bool is_wrapped = parts.scheme != sip::Uri::Scheme::other;
  return urn.read(percent_decoded(is_wrapped ? after(uri, uri.find(':') + 1) : uri).view()) ||
         (parts.scheme == sip::Uri::Scheme::sip && read_sos_user(percent_decoded(parts.user).view(), urn));
}

// Whether "urn" or "sos" may stand first or after the scheme, in any case or escaped.
bool may_hold_urn(std::string_view uri) {
  if (uri.size() < 8) {
    return false;
  }
  const std::string_view opening{uri.data() + (uri[3] == ':' ? 4 : 5), 3};
  return has_prefix(uri, "urn") || is_word(opening, "urn") || is_word(opening, "sos") || opening[0] == '%' ||
         opening[1] == '%' || opening[2] == '%';
}

}  // namespace

bool read_service_urn(std::string_view request_uri, ServiceUrn& urn) {
  if (!may_hold_urn(request_uri)) {
    return false;
  }
  const bool is_plain = has_prefix(request_uri, "urn:") && find_any<'%'>(request_uri) == npos;
  return is_plain ? urn.read(request_uri) : read_respelt_urn(request_uri, urn);
}

bool is_service_urn(std::string_view request_uri) {
  if (!may_hold_urn(request_uri)) {
    return false;
  }
  ServiceUrn urn;
  return read_service_urn(request_uri, urn);
}

std::string_view dialled_part(std::string_view uri) { return has_name_for_user(uri) ? "" : sip::split_uri(uri).user; }

}  // namespace sosgate
