#include "classifier/sip/uri.h"

#include "classifier/base/address.h"
#include "classifier/base/text.h"
#include "classifier/sip/values.h"

namespace sosgate::sip {
namespace {

constexpr Either<Either<Within<'?', '~'>, Within<'#', ';'>>, AnyOf<'!', '='>> fits_in_brackets;  // Not < > or ".

bool is_same_decoded(std::string_view one, std::string_view other) {
  size_t at = 0;
  size_t other_at = 0;
  while (at < one.size() && other_at < other.size()) {
    if (take_decoded(one, at) != take_decoded(other, other_at)) {
      return false;
    }
  }
  return at == one.size() && other_at == other.size();
}

bool is_same_host(std::string_view one, std::string_view other) {
  const auto address = Address::parse(one);
  return address ? address == Address::parse(other) : equal_ignoring_case(one, other);
}

// Whether none of these parameters tells the URI from one that has `others`.
bool agree_with(std::string_view parameters, std::string_view others) {
  while (!parameters.empty()) {
    const Parameter mine = split_parameter(take_item<';'>(parameters));
    bool agrees = std::ranges::none_of(words("user", "ttl", "method", "maddr"),
                                       [&](std::string_view needed) { return is_word(mine.name, needed); });
    for (std::string_view rest = others; !rest.empty();) {
      if (const Parameter its = split_parameter(take_item<';'>(rest)); equal_ignoring_case(its.name, mine.name)) {
        agrees = is_word(mine.name, "lr") || equal_ignoring_case(its.value, mine.value);
      }
    }
    if (!agrees) {
      return false;
    }
  }
  return true;
}

}  // namespace

std::string_view Uri::host() const { return split_host_port(host_port).host; }

[[gnu::noinline]] Uri split_uri(std::string_view text) {
  Uri uri;
  if (has_prefix(text, "tel:")) {
    text.remove_prefix(4);
    uri.scheme = Uri::Scheme::tel;
    uri.user = before(text, find_any<';', '@'>(text));
    // RFC 3966 has no host, but phones send tel:N@host.
    if (text = after(text, uri.user.size()); text.starts_with('@')) {
      uri.host_port = before(after(text, 1), find_any<';', '?'>(after(text, 1)));
    }
    return uri;
  }
  if (!has_prefix(text, "sip:") && !has_prefix(text, "sips:")) {
    return uri;
  }
  text.remove_prefix(text[3] == ':' ? 4 : 5);
  uri.scheme = Uri::Scheme::sip;
  if (const size_t at_sign = find_any<'@'>(text); at_sign != npos) {
    uri.user = before(text, find_any<';', ':', '@'>(text));
    text.remove_prefix(at_sign + 1);
  }
  const size_t host_end = find_any<';', '?'>(text);
  uri.host_port = before(text, host_end);
  if (host_end != npos && text[host_end] == ';') {
    text.remove_prefix(host_end + 1);
    uri.parameters = before(text, find_any<'?'>(text));
  }
  return uri;
}

bool is_same_sip_uri(std::string_view one, std::string_view other) {
  const Uri a = split_uri(one);
  const Uri b = split_uri(other);
  const HostPort place = split_host_port(a.host_port);
  const HostPort other_place = split_host_port(b.host_port);
  return a.scheme == Uri::Scheme::sip && b.scheme == a.scheme && (one[3] == ':') == (other[3] == ':') &&
         place.port == other_place.port && is_same_host(place.host, other_place.host) &&
         is_same_decoded(a.user, b.user) && agree_with(a.parameters, b.parameters) &&
         agree_with(b.parameters, a.parameters);
}

bool is_safe_request_uri(std::string_view text) {
  const Uri uri = split_uri(text);
  return uri.scheme == Uri::Scheme::tel ? !uri.user.empty() && is_all(text, fits_in_brackets) : is_safe_sip_uri(text);
}

bool is_safe_sip_uri(std::string_view text) {
  const Uri uri = split_uri(text);
  return is_safe_sip_uri(text, uri.scheme, uri.host());
}

bool is_safe_sip_uri(std::string_view text, Uri::Scheme scheme, std::string_view host) {
  return scheme == Uri::Scheme::sip && !host.empty() && is_all(text, fits_in_brackets);
}

}  // namespace sosgate::sip
