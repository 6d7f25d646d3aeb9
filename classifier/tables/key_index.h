// Finds the slots of a shared table by any of several keys. All workers read and write it without locks.
// An entry is only a hint: a few bits of the key beside a slot's number. The record itself says whether it is right.
#pragma once

#include <atomic>
#include <bit>

#include "classifier/base/blocks.h"
#include "classifier/base/buckets.h"
#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

class KeyIndex {
 public:
  // A key that has this many slots tells little about any, and takes no more.
  static constexpr size_t max_per_key = 8;

  KeyIndex(size_t keys, size_t slots, Paging paging)
      : buckets_(keys),
        entries_(buckets_.slots(), paging),
        slot_mask_(UINT32_MAX >> std::countl_zero(static_cast<uint32_t>(slots))) {}

  size_t bytes() const { return entries_.bytes(); }

  void prefetch(uint64_t key) const {
    for (const size_t first : buckets_.of(key)) {
      prefetch_line(&entries_[first]);
    }
  }

  // Calls visit(slot) for each that may have this key.
  template <class Visit>
  void for_each(uint64_t key, Visit visit) const {
    for_each_entry(key, [&](Entry& /*entry*/, uint32_t value) { visit(slot_in(value)); });
  }

  // False if the key is crowded or there is no room. An entry whose slot fails is_live(slot) makes way. One that is
  // `optional` leaves the last room to others.
  template <class IsLive>
  bool add(uint64_t key, size_t slot, bool optional, IsLive is_live) {
    size_t count = 0;
    bool is_there = false;
    for_each_entry(key, [&](Entry& entry, uint32_t value) {
      is_there |= slot_in(value) == slot;
      count += is_live(slot_in(value)) || !entry.compare_exchange_strong(value, 0) ? 1 : 0;
    });
    if (is_there || count >= max_per_key) {
      return is_there && is_live(slot);
    }
    const uint32_t wanted = tag_of(key) | static_cast<uint32_t>(slot + 1);
    if (take_free(key, wanted, optional ? 1 : 0)) {
      return true;
    }
    for (const size_t first : buckets_.of(key)) {
      for (size_t at = first; at < first + Buckets::width; ++at) {
        if (uint32_t value = entries_[at].load(); value != 0 && !is_live(slot_in(value))) {
          entries_[at].compare_exchange_strong(value, 0);
        }
      }
    }
    return take_free(key, wanted, optional ? 1 : 0);
  }

  void remove(uint64_t key, size_t slot) {
    for_each_entry(key, [&](Entry& entry, uint32_t value) {
      if (slot_in(value) == slot) {
        entry.compare_exchange_strong(value, 0);
      }
    });
  }

 private:
  using Entry = std::atomic<uint32_t>;  // 0 if it is free.

  // Never 0, so that it is no free entry's.
  uint32_t tag_of(uint64_t key) const { return std::max(static_cast<uint32_t>(key) & ~slot_mask_, slot_mask_ + 1); }
  size_t slot_in(uint32_t value) const { return (value & slot_mask_) - 1; }

  // A bit for each of the bucket's entries that has this tag. It takes no branch on where that is.
  uint32_t tagged_in(size_t first, uint32_t tag) const {
    const Entry* const bucket = &entries_[first];
    const uint32_t tag_mask = ~slot_mask_;
    uint32_t bits = 0;
#pragma GCC unroll 16
    for (size_t at = 0; at < Buckets::width; ++at) {
      bits |= uint32_t{(bucket[at].load(std::memory_order_relaxed) & tag_mask) == tag} << at;
    }
    return bits;
  }

  template <class Visit>
  void for_each_entry(uint64_t key, Visit visit) const {
    const auto [first, second] = buckets_.of(key);
    const uint32_t tag = tag_of(key);
    for (uint32_t tagged = tagged_in(first, tag) | (second != first ? tagged_in(second, tag) << Buckets::width : 0);
         tagged != 0; tagged &= tagged - 1) {
      const size_t bit = lowest_bit(tagged);
      Entry& entry = entries_[(bit < Buckets::width ? first : second) + bit % Buckets::width];
      if (const uint32_t value = entry.load(std::memory_order_acquire); value - tag <= slot_mask_) {
        visit(entry, value);
      }
    }
  }

  // In the emptier bucket, if more than `spare` entries are free there.
  bool take_free(uint64_t key, uint32_t wanted, int spare) {
    const auto [first, second] = buckets_.of(key);
    const std::array free{tagged_in(first, 0), tagged_in(second, 0)};
    const bool takes_second = std::popcount(free[1]) > std::popcount(free[0]);
    for (uint32_t left = free[takes_second ? 1 : 0]; std::popcount(left) > spare; left &= left - 1) {
      if (uint32_t none = 0;
          entries_[(takes_second ? second : first) + lowest_bit(left)].compare_exchange_strong(none, wanted)) {
        return true;
      }
    }
    return false;
  }

  Buckets buckets_;
  ZeroedArray<Entry> entries_;
  uint32_t slot_mask_;
};

}  // namespace sosgate
