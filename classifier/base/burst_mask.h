// Bit masks over a burst of up to 64 frames or messages.
#pragma once

#include "classifier/base/blocks.h"

namespace sosgate {

using BurstMask = uint64_t;  // A bit for each.
constexpr size_t max_burst = 64;

constexpr bool has(BurstMask mask, size_t index) { return (mask >> index & 1) != 0; }
constexpr BurstMask first_bits(size_t count) { return count < max_burst ? (BurstMask{1} << count) - 1 : ~BurstMask{0}; }

template <class Visit>
[[gnu::always_inline]] inline void for_each_bit(BurstMask mask, Visit visit) {
  for (; mask != 0; mask &= mask - 1) {
    visit(lowest_bit(mask));
  }
}

using BurstBytes = std::array<uint8_t, max_burst>;

template <class Class>
[[gnu::always_inline]] inline BurstMask mask_where(const BurstBytes& bytes, Class is_in) {
  BurstMask mask = 0;
#pragma GCC unroll 4
  for (size_t at = 0; at < max_burst; at += sizeof(Block)) {
    mask |= BurstMask{bits_of(is_in(load<Block>(&bytes[at])))} << at;
  }
  return mask;
}

}  // namespace sosgate
