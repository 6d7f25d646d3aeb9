// The requests that sosgate sends in a caller's name, to end an INVITE that has had our 380: CANCEL, ACK and BYE.
// Each writer returns a view into `room`, or nothing if the result does not fit.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "classifier/sip/identifiers.h"

namespace sosgate {

// What the writers here and write_380 need of a request, as a message without a body.
std::optional<std::string_view> write_excerpt(const sip::Message& request, std::span<char> room);

// RFC 3261 9.1.
std::optional<std::string_view> write_cancel(const sip::Identifiers& invite, std::span<char> room);

// For a failure it is part of the INVITE's transaction (17.1.1.3), and for a 2xx of the dialog (13.2.2.4).
std::optional<std::string_view> write_ack(const sip::Identifiers& invite, const sip::Message& response,
                                          std::span<char> room);

// Ends the dialog that this 2xx has made (15.1.1).
std::optional<std::string_view> write_bye(const sip::Identifiers& invite, const sip::Message& response,
                                          std::span<char> room);

// The branch of the INVITE for which a request with this branch was written. Any other is returned as it is.
std::string_view branch_of_invite(std::string_view branch);

}  // namespace sosgate
