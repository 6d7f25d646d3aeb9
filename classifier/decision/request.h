// The facts that a request states about itself: what it asks for, and who asks.
#pragma once

#include <optional>

#include "classifier/policy/dialled.h"
#include "classifier/sip/message.h"
#include "classifier/sip/uri.h"
#include "classifier/sip/values.h"

namespace sosgate {

// Where a URI may have a number: the user part of sip: and sips:, or the subscriber part of tel:. It may be empty for
// one that starts with a letter, as no number does.
std::string_view dialled_part(std::string_view uri);

inline std::optional<DialString> dialled_number(std::string_view uri) { return DialString::parse(dialled_part(uri)); }

// Whether the method can start an emergency session.
constexpr bool is_in_scope(sip::Method method) {
  return method == sip::Method::invite || method == sip::Method::bye || method == sip::Method::other;
}

inline std::string_view to_tag(const sip::Message& message) {
  if (message.untrimmed(sip::Header::to).ends_with(">\r\n")) {
    return "";  // The usual case of the one below.
  }
  const std::string_view to = message.value(sip::Header::to);
  return to.ends_with('>') ? "" : sip::split_name_address(to).tag();
}

struct Caller {
  std::string_view uri;     // The first identity that is not anonymous, else From.
  std::string_view user;    // Its user part or number; empty if every identity is anonymous.
  std::string_view domain;  // The first that any identity gives.
};

// From P-Asserted-Identity, else P-Preferred-Identity, else From.
Caller caller_of(const sip::Message& request);

// Whether From is in the domain anonymous.invalid (RFC 3323 4.1.1.3).
bool is_anonymous(const sip::Message& request);

// Whether the body offers circuit-switched media: an m= line with the protocol PSTN (RFC 7195 5.2.2).
bool offers_circuit_switched_media(const sip::Message& request);

}  // namespace sosgate
