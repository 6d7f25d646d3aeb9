// The format of the registrations file: a header, then entries, of which the last for each slot of the table holds.
//
//   header  "sosgate registrations 2\n"
//   entry   A5 5A, the body's size (2 bytes), the body, XXH3 of the body (8 bytes)
//   body    the slot (4 bytes), then a registration's fields, or nothing if the slot was emptied
//
// Numbers are little-endian. A string follows its size in one byte.
// Version 1, which is still read, has fingerprints of 4 bytes in place of 8, and ends with the Path.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "classifier/tables/registrations.h"

namespace sosgate::registration_log {

constexpr std::string_view header = "sosgate registrations 2\n";

void append(std::string& log, uint32_t slot, const std::optional<Registration>& registration);

// Passes on the registrations that stand at the end of the log, and returns what is wrong with it, if anything.
// Reading goes on after damage. An entry cut short by the end of the log is none: a killed process leaves one.
std::optional<std::string> read(std::string_view log, const std::function<void(const Registration&)>& take);

}  // namespace sosgate::registration_log
