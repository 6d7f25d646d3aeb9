// What a TableStore needs of the table that it keeps in a file.
#pragma once

#include <vector>

#include "classifier/tables/lookup.h"
#include "control/state/slot_log.h"

namespace sosgate {

// A file has the system's time, and a table the workers'.
class SavedTable {
 public:
  struct Traits {
    slot_log::Format format;
    std::chrono::milliseconds save_interval;
    size_t max_bytes_read_at_once;  // A larger file is read while the workers forward.
  };
  enum class Restored : uint8_t { yes, no_room, not_wanted };

  virtual ~SavedTable() = default;

  virtual Traits traits() const = 0;
  virtual size_t slots() const = 0;
  virtual std::vector<uint32_t> take_changed_slots() = 0;
  // Writes only what is found. A slot that is busy is among the next changed ones.
  virtual Presence write(size_t slot, Time now, FieldWriter& fields) = 0;
  // The changes that have been written so far are about to reach the file.
  virtual void before_saving() {}
  virtual Restored restore(FieldReader& fields, int version) = 0;
};

}  // namespace sosgate
