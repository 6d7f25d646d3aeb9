// The format of a table's file: a header, then entries, of which the last for each slot of the table holds.
//
//   header  "sosgate", the table's name and the version, as in "sosgate registrations 2\n"
//   entry   A5 5A, the body's size (2 bytes), the body, XXH3 of the body (8 bytes)
//   body    the slot (4 bytes), then a record's fields, or nothing if the slot was emptied
#pragma once

#include <functional>

#include "control/state/fields.h"

namespace sosgate::slot_log {

struct Format {
  std::string header() const;

  std::string_view table;
  int version = 1;  // The newest. All before it are read.
};

// `fields` is empty for an empty slot.
void append(std::string& log, uint32_t slot, std::string_view fields);

// Passes on the records that stand at the end of the log, and returns what is wrong with it, if anything.
// Reading goes on after damage. An entry cut short by the end of the log is none: a killed process leaves one.
std::optional<std::string> read(std::string_view log, Format format,
                                const std::function<void(FieldReader& fields, int version)>& take);

}  // namespace sosgate::slot_log
