// Maps hashes to the slots of an array that its owner keeps. For one worker.
// rte_hash would do the look-up, but when it is full it offers no candidates for eviction.
#pragma once

#include <bit>
#include <cstdint>

#include "classifier/base/buckets.h"
#include "classifier/base/prefetch.h"
#include "classifier/base/text.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

class SlotIndex {
 public:
  SlotIndex(size_t capacity, Paging paging) : buckets_(capacity), tags_(buckets_.slots(), paging) {}

  size_t slots() const { return tags_.size(); }
  size_t size() const { return size_; }
  size_t bytes() const { return tags_.bytes(); }

  void prefetch(uint64_t hash) const {
    for (const size_t first : buckets_.of(hash)) {
      prefetch_line(&tags_[first]);
    }
  }

  // The first slot with this hash's tag for which is_it(slot) holds, or npos.
  template <class IsIt>
  size_t find(uint64_t hash, IsIt is_it) const {
    const auto first = buckets_.of(hash);
    const uint16_t tag = tag_of(hash);
    for (uint32_t bits = matching(first[0], tag) | matching(first[1], tag) << 16; bits != 0; bits &= bits - 1) {
      const unsigned bit = std::countr_zero(bits);
      if (const size_t slot = first[bit / 16] + bit % 16; is_it(slot)) {
        return slot;
      }
    }
    return npos;
  }

  bool is_taken(size_t slot) const { return tags_[slot] != 0; }

  // npos if both buckets are full.
  size_t add(uint64_t hash) {
    const auto first = buckets_.of(hash);
    const std::array free{matching(first[0], 0), matching(first[1], 0)};
    const size_t emptier = std::popcount(free[1]) > std::popcount(free[0]) ? 1 : 0;
    if (free[emptier] == 0) {
      return npos;
    }
    const size_t slot = first[emptier] + std::countr_zero(free[emptier]);
    tags_[slot] = tag_of(hash);
    ++size_;
    return slot;
  }

  void remove(size_t slot) {
    tags_[slot] = 0;
    --size_;
  }

  // Of the slots that this hash may use, the one with the lowest worth(slot).
  template <class Worth>
  size_t cheapest(uint64_t hash, Worth worth) const {
    const auto first = buckets_.of(hash);
    size_t best = first[0];
    auto lowest = worth(best);
    for (size_t at = 1; at < 2 * Buckets::width; ++at) {
      const size_t slot = first[at / Buckets::width] + at % Buckets::width;
      if (const auto each = worth(slot); each < lowest) {
        lowest = each;
        best = slot;
      }
    }
    return best;
  }

 private:
  static uint16_t tag_of(uint64_t hash) { return static_cast<uint16_t>(hash) | 1; }

  // A bit for each of the bucket's slots that has this tag.
  uint32_t matching(size_t first, uint16_t tag) const {
    using Tags = uint16_t __attribute__((vector_size(16)));
    const auto low = load<Tags>(&tags_[first]) == tag;
    const auto high = load<Tags>(&tags_[first + 8]) == tag;
#ifdef __SSE2__
    return bits_of(std::bit_cast<Lanes>(_mm_packs_epi16(std::bit_cast<__m128i>(low), std::bit_cast<__m128i>(high))));
#else
    return bits_of(__builtin_shufflevector(std::bit_cast<Lanes>(low), std::bit_cast<Lanes>(high), 0, 2, 4, 6, 8, 10, 12,
                                           14, 16, 18, 20, 22, 24, 26, 28, 30));
#endif
  }

  Buckets buckets_;
  ZeroedArray<uint16_t> tags_;  // 0 in a free slot.
  size_t size_ = 0;
};

}  // namespace sosgate
