// A shared table of small records that are known by one word. When it is full, those that expire first make way.
#pragma once

#include "classifier/tables/shared_table.h"

namespace sosgate {

// A Record has a `key`, and a `label()` that says how long it is kept.
template <class Record>
class KeyedTable {
 public:
  KeyedTable(size_t capacity, Paging paging) : table_(capacity, paging) {}

  static size_t bytes_for(size_t capacity) {
    return Buckets{capacity}.slots() * (sizeof(Record) + sizeof(uint64_t) + sizeof(SlotLabel));
  }

  // A new record stands for one that is absent or busy.
  Record find(uint64_t key, uint32_t now) const {
    Record record;
    const bool is_found = table_.any_slot(key, [&](size_t slot) {
      return table_.label(slot).is_live(now) && table_.read(slot, record) == Presence::found && record.key == key;
    });
    return is_found ? record : Record{.key = key};
  }

  // `change` gets the record, or a new one, while no other writer can. False if it was busy, or found no room.
  template <class Change>
  bool update(uint64_t key, uint32_t now, Change change) {
    const WriteLock lock = table_.lock(key);
    typename SharedTable<Record>::Claim claim;
    Record record;
    const bool is_known = lock && table_.any_slot(key, [&](size_t slot) {
      claim = table_.claim(slot);
      if (claim) {
        claim.read(record);
      }
      return !claim || (record.key == key && claim.label().is_live(now));
    });
    if (lock && !is_known) {
      claim = {};
      claim = table_.claim_room(key, now, Eviction::expendable_too);
      record = {.key = key};
    }
    if (claim) {
      change(record);
      claim.write(record, record.label());
    }
    return static_cast<bool>(claim);
  }

 private:
  SharedTable<Record> table_;
};

}  // namespace sosgate
