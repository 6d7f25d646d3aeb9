// The facts that a request states about itself: who asks, and what its body holds.
#pragma once

#include "classifier/decision/request_uri.h"
#include "classifier/sip/message.h"
#include "classifier/sip/uri.h"
#include "classifier/sip/values.h"

namespace sosgate {

// Whether the method may start a dialog or stand alone, REGISTER apart.
constexpr bool may_be_initial(sip::Method method) {
  return method == sip::Method::invite || method == sip::Method::other;
}

// Whether the method can start an emergency session. Doubt serves the call, if a phone sends one of these two without a
// To tag.
constexpr bool is_in_scope(sip::Method method) {
  return may_be_initial(method) || method == sip::Method::bye || method == sip::Method::prack;
}

inline std::string_view to_tag(const sip::Message& message) {
  const std::string_view to = message.value(sip::Header::to);
  return to.ends_with('>') ? "" : sip::split_name_address(to).tag();
}

// Whether it is a request outside a dialog that can start an emergency session.
inline bool is_initial_request(const sip::Message& message) {
  return message.start().is_request() && is_in_scope(message.start().method) && to_tag(message).empty();
}

struct Caller {
  std::string_view uri;     // The first identity that is not anonymous, else From.
  std::string_view user;    // Its user part or number; empty if every identity is anonymous.
  std::string_view domain;  // The first that any identity gives.
};

// The URI in one item of P-Asserted-Identity or P-Preferred-Identity.
std::string_view identity_uri(std::string_view identity);

// From P-Asserted-Identity, else P-Preferred-Identity, else From.
Caller caller_of(const sip::Message& request);

// RFC 3323 4.1.1.3.
inline bool is_anonymous_host(std::string_view host) { return is_word(host, "anonymous.invalid"); }
// Whether From has that host.
bool is_anonymous(const sip::Message& request);

// Whether this is an SMS over IP or its delivery report: of 3GPP (TS 24.341) or 3GPP2, alone or wrapped in other parts.
bool is_sms(const sip::Message& request);

// Whether the body offers circuit-switched media: an m= line with the protocol PSTN (RFC 7195 5.2.2).
bool offers_circuit_switched_media(const sip::Message& request);
// An m=text line whose port is not 0 (RFC 4103 7).
bool offers_real_time_text(const sip::Message& request);
// A vehicle's minimum set of data (RFC 8147), or its North American counterpart (RFC 8148).
bool has_ecall_data(const sip::Message& request);

}  // namespace sosgate
