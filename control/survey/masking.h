// Takes what may identify a subscriber or a phone out of text from the wire.
#pragma once

#include <string>
#include <string_view>

namespace sosgate::survey {

constexpr std::string_view masked_text = "*****";

// Without its host (RFC 3261 8.1.1.4), and without any address, IMSI, IMEI or number of `caller`, a URI, before that.
std::string masked_call_id(std::string_view call_id, std::string_view caller);
// Without digits, and without words that may be a URI or an address.
std::string masked_reason_phrase(std::string_view phrase);

}  // namespace sosgate::survey
