// The responses that sosgate sends itself: 380, 403, 420, and 200 to a CANCEL (TS 24.229 5.2.10.5; RFC 3261 8.2.6).
// Each writer returns a view into `room`, or nothing if the response does not fit or a header that it needs is bad.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "classifier/base/address.h"
#include "classifier/policy/policy.h"
#include "classifier/sip/identifiers.h"

namespace sosgate {

struct Redirection {
  const ServiceUrn& urn;
  std::string_view identity;         // For P-Asserted-Identity. A phone ignores a 380 without it, so none is built.
  const Endpoint* source = nullptr;  // Where the request came from, for `received` and `rport`.
};

// `message` is the request to answer, or the core's failure response to replace; that one keeps its To tag.
std::optional<std::string_view> write_380(const sip::Identifiers& message, const Redirection& redirection,
                                          const Policy& policy, std::span<char> room);

// The 200 to the CANCEL of a request that has had our 380. It has the same To tag (RFC 3261 9.2).
std::optional<std::string_view> write_200(const sip::Identifiers& cancel, const Endpoint& source, std::span<char> room);

// The 403 to an ordinary request on an emergency registration.
std::optional<std::string_view> write_403(const sip::Identifiers& request, const Endpoint& source,
                                          std::span<char> room);

// The 403 or 420, by policy, to an emergency REGISTER.
std::optional<std::string_view> write_register_refusal(const sip::Identifiers& request, const Endpoint& source,
                                                       const Policy& policy, std::span<char> room);

// Where a response over UDP goes (RFC 3261 18.2.2, RFC 3581 4).
uint16_t response_port(const sip::Identifiers& request, uint16_t source_port);

// Whether this ACK's To tag is the one that we give. The tag is a hash of the transaction, so this needs no state.
bool acknowledges_our_answer(const sip::Message& ack);

}  // namespace sosgate
