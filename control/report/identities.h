// The spellings that one phone number or one device may have.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sosgate {

// The user parts under which the network may know a number or an IMSI that someone has typed: alone or in a URI, with
// separators, and with 00 or nothing for the +. The first is as it was typed. None if it is no number, or may be a
// mistyped IP address.
std::vector<std::string> spellings_of_number(std::string_view text);

// An IMEI as in its URN, with a last digit of 0, since senders differ in that one (RFC 7254 4.2). Nothing for a
// placeholder of zeros, which many phones share. Any other name stays as it is.
std::string device_name(std::string_view imei_or_instance);

}  // namespace sosgate
