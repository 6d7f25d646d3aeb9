// The shape of every fixed-size table: a key lives in one of two buckets of 16 slots, and goes into the emptier.
// Nothing is ever moved or chained, so a look-up has a fixed cost and a full table has 32 candidates for eviction.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace sosgate {

class Buckets {
 public:
  static constexpr size_t width = 16;

  // Two choices of 16 begin to overflow near 88% full, so a table for `capacity` entries is 85% full with them.
  explicit Buckets(size_t capacity) : count_(capacity * 100 / 85 / width + 1) {}

  size_t slots() const { return count_ * width; }

  // The first slot of each of the two buckets. They differ unless the table has only one.
  std::array<size_t, 2> of(uint64_t hash) const {
    const size_t first = (hash >> 32) * count_ >> 32;
    size_t second = (hash * 0x9e3779b97f4a7c15 >> 32) * count_ >> 32;
    if (second == first) {
      second = first + 1 == count_ ? 0 : first + 1;
    }
    return {first * width, second * width};
  }

 private:
  size_t count_;
};

}  // namespace sosgate
