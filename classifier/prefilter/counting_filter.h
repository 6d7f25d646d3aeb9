// A counting Bloom filter that all workers share. With 10,000 keys it says yes to under 1% of the others.
// A key's three counters lie in one word. A byte sums each word up, and those 16 kB answer most tests from the cache.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

class CountingFilter {
 public:
  void add(uint64_t key) { change(key, true); }
  // The key must have been added.
  void remove(uint64_t key) { change(key, false); }

  bool may_contain(uint64_t key) const {
    const unsigned wanted = summary_bits[key % summary_bits.size()];
    if ((summaries_[index_of(key)].load(std::memory_order_relaxed) & wanted) != wanted) {
      return false;
    }
    const uint64_t word = words_[index_of(key)].load(std::memory_order_relaxed);
    return counter_in(word, key, 0) * counter_in(word, key, 1) * counter_in(word, key, 2) != 0;
  }
  void prefetch(uint64_t key) const { prefetch_line(&summaries_[index_of(key)]); }

 private:
  static constexpr size_t words = 16384;
  static constexpr uint64_t full = 15;  // A counter that gets here stays, because its true value is lost.

  // The key's low nine bits choose the three bytes, and its next three a half of each.
  static constexpr auto summary_bits = [] {
    std::array<uint8_t, 512> table{};
    for (size_t bits = 0; bits < table.size(); ++bits) {
      table[bits] = static_cast<uint8_t>(1U << bits % 8 | 1U << bits / 8 % 8 | 1U << bits / 64);
    }
    return table;
  }();
  static unsigned shift_of(uint64_t key, unsigned which) {
    return (key >> 3 * which & 7) * 8 + (key >> (9 + which) & 1) * 4;
  }
  static uint64_t counter_in(uint64_t word, uint64_t key, unsigned which) {
    return word >> shift_of(key, which) & full;
  }
  static size_t index_of(uint64_t key) { return (key >> 12) % words; }

  // A bit for each byte that is not zero.
  static uint8_t summary_of(uint64_t word) {
    constexpr uint64_t low_bits = 0x7f7f7f7f7f7f7f7f;
    return static_cast<uint8_t>(((((word & low_bits) + low_bits) | word) & ~low_bits) * 0x0002040810204081 >> 56);
  }

  void change(uint64_t key, bool up) {
    std::atomic<uint64_t>& word = words_[index_of(key)];
    uint64_t changed = 0;
    for (uint64_t seen = word.load(std::memory_order_relaxed);;) {
      changed = seen;
      for (unsigned which = 0; which < 3; ++which) {
        const uint64_t step = uint64_t{counter_in(changed, key, which) != full} << shift_of(key, which);
        changed = up ? changed + step : changed - step;
      }
      if (word.compare_exchange_weak(seen, changed)) {
        break;
      }
    }
    // Another worker may have changed the word meanwhile, and this store may then have undone its own.
    for (uint64_t summed = ~changed; summed != changed; changed = word.load()) {
      summaries_[index_of(key)].store(summary_of(summed = changed));
    }
  }

  ZeroedArray<std::atomic<uint8_t>> summaries_{words, Paging::upfront};
  ZeroedArray<std::atomic<uint64_t>> words_{words, Paging::upfront};
};

}  // namespace sosgate
