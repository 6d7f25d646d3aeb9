// Which slots of a table have been written or emptied since one reader last asked. Any thread may add to it.
#pragma once

#include <atomic>
#include <bit>
#include <vector>

#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

class ChangedSlots {
 public:
  ChangedSlots(size_t slots, Paging paging) : words_(slots / 64 + 1, paging) {}

  size_t bytes() const { return words_.bytes(); }
  void prefetch(size_t slot) const { prefetch_line(&words_[slot / 64]); }
  void add(size_t slot) { words_[slot / 64].fetch_or(uint64_t{1} << slot % 64, std::memory_order_release); }

  std::vector<uint32_t> take() {
    std::vector<uint32_t> changed;
    for (size_t word = 0; word < words_.size(); ++word) {
      if (words_[word].load(std::memory_order_relaxed) == 0) {
        continue;
      }
      for (uint64_t bits = words_[word].exchange(0, std::memory_order_acquire); bits != 0; bits &= bits - 1) {
        changed.push_back(static_cast<uint32_t>(word * 64 + std::countr_zero(bits)));
      }
    }
    return changed;
  }

 private:
  ZeroedArray<std::atomic<uint64_t>> words_;
};

}  // namespace sosgate
