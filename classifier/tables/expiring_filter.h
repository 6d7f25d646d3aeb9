// Remembers keys until a time. A group of cells that overflows says yes to any key, so it errs only that way.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

inline void raise_to(std::atomic<uint32_t>& highest, uint32_t value) {
  for (uint32_t seen = highest.load(); seen < value && !highest.compare_exchange_weak(seen, value);) {
  }
}

template <size_t Cells>
class ExpiringFilter {
 public:
  void add(uint64_t key, uint32_t until, uint32_t now) {
    for (bool is_done = false; !is_done;) {
      // Its own cell, else a free one, else the first.
      std::atomic<Cell>* chosen = group_of(key).data();
      for (std::atomic<Cell>& cell : group_of(key)) {
        if (const Cell each = cell.load(); each.tag == tag_of(key) || each.until <= now) {
          chosen = &cell;
          if (each.tag == tag_of(key)) {
            break;
          }
        }
      }
      Cell seen = chosen->load();
      const bool is_shared = seen.until > now && seen.tag != tag_of(key);
      is_done = chosen->compare_exchange_weak(seen, {is_shared ? any_key : tag_of(key), std::max(seen.until, until)});
    }
    raise_to(any_until_, until);
  }

  // An empty one is never read.
  void prefetch(uint64_t key) const {
    prefetch_line(&group_of(any_until_.load(std::memory_order_relaxed) != 0 ? key : 0));
  }

  bool may_contain(uint64_t key, uint32_t now) const {
    if (any_until_.load(std::memory_order_relaxed) <= now) {
      return false;
    }
    bool found = false;
    for (const std::atomic<Cell>& each : group_of(key)) {
      const Cell cell = each.load();
      found |= cell.until > now && (cell.tag == tag_of(key) || cell.tag == any_key);
    }
    return found;
  }

 private:
  struct alignas(8) Cell {
    uint32_t tag;
    uint32_t until;
  };
  using Group = std::array<std::atomic<Cell>, 8>;  // A cache line.
  static constexpr size_t group_count = Cells / std::tuple_size_v<Group>;
  static constexpr uint32_t any_key = 0;

  static uint32_t tag_of(uint64_t key) { return static_cast<uint32_t>(key >> 32) | 1; }
  Group& group_of(uint64_t key) const { return groups_[key % group_count]; }

  ZeroedArray<Group> groups_{group_count, Paging::upfront};
  std::atomic<uint32_t> any_until_{0};
};

}  // namespace sosgate
