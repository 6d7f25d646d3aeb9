// The frames that have been read from one queue and wait for their turn.
#pragma once

#include <rte_mbuf.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "classifier/base/burst_mask.h"

namespace sosgate {

class RxQueue {
 public:
  static constexpr size_t burst_size = 32;  // Of one read. The vector drivers give no more.
  static constexpr size_t capacity = 2 * max_burst + burst_size;

  RxQueue() = default;
  RxQueue(RxQueue&& other) noexcept : count_(std::exchange(other.count_, 0)), frames_(other.frames_) {}
  ~RxQueue() { rte_pktmbuf_free_bulk(frames_.data(), count_); }

  bool empty() const { return count_ == 0; }
  std::span<rte_mbuf*> frames() { return {frames_.data(), count_}; }

  // While the queue gives all that is asked for, it reads a whole burst ahead, which can then come into the cache
  // during its wait. read(room) fills some of the room, and returns how much.
  template <class Read>
  void top_up(Read read) {
    for (size_t got = burst_size; got == burst_size && count_ < 2 * max_burst; count_ += got) {
      got = read(std::span{&frames_[count_], burst_size});
    }
  }

  // The first so many have passed to another owner.
  void release(size_t count) {
    std::copy(frames_.begin() + count, frames_.begin() + count_, frames_.begin());
    count_ -= count;
  }

 private:
  size_t count_ = 0;
  std::array<rte_mbuf*, capacity> frames_{};
};

}  // namespace sosgate
