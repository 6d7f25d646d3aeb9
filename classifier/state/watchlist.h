// Tells in one read that an address has no emergency call and no emergency registration, which lets ordinary traffic
// leave after its start line. Addresses share cells, so a yes only means that the tables must be asked.
#pragma once

#include <atomic>

#include "classifier/base/address.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

// The addresses are those of packets on the access side: phones in front of the P-CSCF, P-CSCFs behind it.
class Watchlist {
 public:
  using Cell = uint16_t;

  static Cell cell_of(const Address& address) { return address.hash() % size; }

  [[gnu::always_inline]] void prefetch(Cell cell) const { __builtin_prefetch(&cells_[cell]); }

  bool may_have_call(Cell cell) const { return cells_[cell].calls.load(std::memory_order_relaxed) != 0; }
  void add_call(Cell cell) { cells_[cell].calls.fetch_add(1, std::memory_order_relaxed); }
  void remove_call(Cell cell) { cells_[cell].calls.fetch_sub(1, std::memory_order_relaxed); }

  bool may_have_emergency_registration(Cell cell, uint32_t now) const {
    return cells_[cell].registered_until.load(std::memory_order_relaxed) > now;
  }
  void add_emergency_registration(Cell cell, uint32_t expires) {
    auto& until = cells_[cell % size].registered_until;
    for (uint32_t seen = until.load(); seen < expires && !until.compare_exchange_weak(seen, expires);) {
    }
  }

 private:
  static constexpr size_t size = 32768;
  struct Watch {
    std::atomic<uint32_t> calls;
    std::atomic<uint32_t> registered_until;
  };
  ZeroedArray<Watch> cells_{size, Paging::upfront};
};

}  // namespace sosgate
