// Tells in one read that an address has no emergency call and no emergency registration, which lets ordinary traffic
// leave after its start line. Addresses share cells, so a yes only means that the tables must be asked.
#pragma once

#include <array>
#include <atomic>

#include "classifier/base/address.h"
#include "classifier/base/burst_mask.h"
#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"
#include "classifier/sessions/tables/expiring_filter.h"

namespace sosgate {

// The addresses are those of packets on the access side: phones in front of the P-CSCF, P-CSCFs behind it.
class Watchlist {
 public:
  using Cell = uint16_t;

  static Cell cell_of(uint64_t address_hash) { return address_hash % size; }
  static Cell cell_of(const Address& address) { return cell_of(address.hash()); }

  // False if the cell has neither. This reads a bitmap that is small enough to stay in the cache.
  bool may_be_watched(Cell cell) const {
    return (static_cast<uint32_t>(flags_[cell / flags_per_word].load(std::memory_order_relaxed)) >>
                cell % flags_per_word &
            1) != 0;
  }

  // Takes down the flags that are no longer needed, in one of so many parts of the bitmap.
  static constexpr size_t parts = 1024;
  void sweep(size_t part, uint32_t now) {
    uint64_t seen = flags_[part].load();
    uint64_t kept = seen;
    for_each_bit(static_cast<uint32_t>(seen), [&](size_t flag) {
      kept &= ~(uint64_t{!is_in_use(static_cast<Cell>(part * flags_per_word + flag), now)} << flag);
    });
    // This fails if anything has been added since the word was read.
    if (kept != seen) {
      flags_[part].compare_exchange_strong(seen, kept);
    }
  }

  void add_call(Cell cell) {
    cells_[cell].calls.fetch_add(1);
    raise_flag(cell);
  }
  void remove_call(Cell cell) { cells_[cell].calls.fetch_sub(1, std::memory_order_relaxed); }

  bool may_have_emergency_registration(Cell cell, uint32_t now) const {
    return may_be_watched(cell) && cells_[cell].registered_until.load() > now;
  }
  void add_emergency_registration(Cell cell, uint32_t expires) {
    raise_to(cells_[cell % size].registered_until, expires);
    raise_flag(cell % size);
  }

  void prefetch(Cell cell) const { prefetch_line(&cells_[cell % size]); }

 private:
  static constexpr size_t flags_per_word = 32;  // The upper half of a word counts the additions to its cells.
  static constexpr size_t size = parts * flags_per_word;
  struct Watch {
    std::atomic<uint32_t> calls;
    std::atomic<uint32_t> registered_until;
  };

  static uint64_t bit_of(Cell cell) { return uint64_t{1} << cell % flags_per_word; }
  bool is_in_use(Cell cell, uint32_t now) const {
    return cells_[cell].calls.load() != 0 || cells_[cell].registered_until.load() > now;
  }
  void raise_flag(Cell cell) {
    auto& word = flags_[cell / flags_per_word];
    if ((word.fetch_add(uint64_t{1} << flags_per_word) & bit_of(cell)) == 0) {
      word.fetch_or(bit_of(cell));
    }
  }

  std::array<std::atomic<uint64_t>, parts> flags_{};
  ZeroedArray<Watch> cells_{size, Paging::upfront};
};

}  // namespace sosgate
