#include "classifier/decision/request.h"

#include "classifier/sip/party.h"

namespace sosgate {
namespace {

// "m=audio 9 PSTN -". Port 0 declines the stream (RFC 3264 5.1).
[[gnu::noinline]] bool is_circuit_switched(std::string_view media_line) {
  const std::string_view port = trim_left(after(media_line, find_any<' ', '\n'>(media_line)));
  const std::string_view protocol = trim_left(after(port, find_any<' ', '\n'>(port)));
  return has_prefix(protocol, "pstn") && (protocol.size() == 4 || is_space(protocol[4])) && !port.starts_with("0 ");
}

// `test` gets the body from each m= on. It can hold only in a body that has these two letters together.
template <class Test>
bool any_media_line(const sip::Message& request, char first, char second, Test test) {
  const std::string_view type = request.value(sip::Header::content_type);
  const std::string_view body = request.body();
  const auto find_pair = sip::kernels().find_pair;
  if ((!has_prefix(type, "application/sdp") && !has_prefix(type, "multipart/")) ||
      find_pair(body, 0, first, second) == npos) {
    return false;
  }
  for (size_t at = 0; (at = find_pair(body, at, 'm', '=')) != npos; at += 2) {
    if (after(body, at).starts_with("m=") && (at == 0 || body[at - 1] == '\n') && test(after(body, at))) {
      return true;
    }
  }
  return false;
}

[[gnu::noinline, gnu::flatten]] Caller any_caller(const sip::Message& request) {
  Caller caller;
  const auto take = [&](std::string_view text) {
    const sip::Uri uri = sip::split_uri(text);
    const std::string_view host = uri.host();
    const bool anonymous = is_anonymous_host(host);
    if (caller.user.empty()) {
      caller.uri = text;
      caller.user = anonymous ? "" : uri.user;
    }
    caller.domain = anonymous ? "" : host;
    return !caller.domain.empty();
  };
  for (const sip::Header header : {sip::Header::asserted_identity, sip::Header::preferred_identity}) {
    for (sip::Items items{request, header}; const auto identity = items.next();) {
      if (take(identity_uri(*identity))) {
        return caller;
      }
    }
  }
  take(sip::split_name_address(request.value(sip::Header::from)).uri);
  return caller;
}

}  // namespace

// These headers have no parameters of their own, so without brackets a `;` belongs to the URI (RFC 3325 9.1, 9.2).
std::string_view identity_uri(std::string_view identity) {
  const std::string_view uri = sip::split_name_address(identity).uri;
  return uri.data() == identity.data() ? identity : uri;
}

[[gnu::flatten]] Caller caller_of(const sip::Message& request) {
  const bool is_asserted = request.has(sip::Header::asserted_identity);
  const std::string_view identity =
      request.value(is_asserted ? sip::Header::asserted_identity : sip::Header::preferred_identity);
  sip::Party party;
  if (sip::read_usual_party(identity, party) && party.parameters.empty() && party.uri_parameters.empty() &&
      !party.user.empty() && !party.place.host.empty() && !is_anonymous_host(party.place.host)) {
    return {party.uri, party.user, party.place.host};
  }
  return any_caller(request);
}

bool is_anonymous(const sip::Message& request) {
  // Few other From headers have this letter of "anonymous".
  return find_first(request.value(sip::Header::from), InAnyCase<AnyOf<'y'>>{}) != npos &&
         is_anonymous_host(sip::split_party(request.value(sip::Header::from)).place.host);
}

bool is_sms(const sip::Message& request) {
  const auto names_sms = [](std::string_view text) {
    return sip::contains_word(text, "vnd.3gpp.sms") || sip::contains_word(text, "vnd.3gpp2.sms");
  };
  const std::string_view type = request.value(sip::Header::content_type);
  const bool has_parts = has_prefix(type, "multipart") || has_prefix(type, "message");
  return equal_ignoring_case(request.start().method_name, "MESSAGE") &&
         (names_sms(type) || (has_parts && names_sms(request.body())));
}

bool offers_circuit_switched_media(const sip::Message& request) {
  // Hardly any other word of a session description has these two letters of "PSTN" together.
  return any_media_line(request, 't', 'n', is_circuit_switched);
}

bool offers_real_time_text(const sip::Message& request) {
  return any_media_line(request, 'x', 't', [](std::string_view line) {
    return has_prefix(line, "m=text ") && !trim_left(after(line, line.find(' '))).starts_with("0 ");
  });
}

bool has_ecall_data(const sip::Message& request) {
  const auto names_it = [](std::string_view text) {
    return sip::contains_word(text, "emergencycalldata.ecall.msd") ||
           sip::contains_word(text, "emergencycalldata.veds");
  };
  const std::string_view type = request.value(sip::Header::content_type);
  return has_prefix(type, "multipart/") ? names_it(request.body())
                                        : has_prefix(type, "application/e") && names_it(type);
}

}  // namespace sosgate
