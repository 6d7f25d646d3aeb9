// The edits to messages that pass through. Every byte that an edit does not name stays as it is, the body above all.
// Each writer returns a view into `room`, or nothing if the result does not fit.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "classifier/decision/marking.h"
#include "classifier/sip/message.h"

namespace sosgate {

// For the request that starts a session, its CANCEL and its non-2xx ACK.
std::optional<std::string_view> write_marked(const sip::Message& request, const Marking& marking, std::span<char> room);

// For an emergency REGISTER and for later requests in a dialog: the priority alone.
std::optional<std::string_view> write_prioritised(const sip::Message& request, const Priority& priority,
                                                  std::span<char> room);

// Makes an emergency number the response's only P-Asserted-Identity (TS 24.229 5.11.2).
std::optional<std::string_view> write_indicated(const sip::Message& response, const DialString& number,
                                                std::span<char> room);

}  // namespace sosgate
