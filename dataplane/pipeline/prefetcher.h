// Brings the next burst's frames into the cache while this one is worked on.
#pragma once

#include <span>

#include "classifier/base/burst_mask.h"
#include "classifier/base/prefetch.h"
#include "dataplane/dpdk/frame.h"

namespace sosgate {

class Prefetcher {
 public:
  // `like` is a frame in the cache. Theirs are taken to lie as far from their mbufs as its does, which saves a wait.
  Prefetcher(std::span<rte_mbuf* const> frames, const rte_mbuf& like)
      : frames_(frames.first(std::min(frames.size(), max_burst))),
        distance_(reinterpret_cast<uintptr_t>(Frame::bytes_of(like).data()) - reinterpret_cast<uintptr_t>(&like)) {}

  std::span<rte_mbuf* const> frames() const { return frames_; }
  bool empty() const { return frames_.empty(); }

  // One frame's mbuf, its headers and most start lines. Its miss in the TLB overlaps with the work on the frame that
  // has its place in this burst.
  [[gnu::always_inline]] void fetch(size_t index) const {
    if (index < frames_.size()) {
      prefetch_line(frames_[index]);
      prefetch_lines<2>(reinterpret_cast<const char*>(frames_[index]) + distance_);
    }
  }
  void fetch_from(size_t index) const {
    for (; index < frames_.size(); ++index) {
      fetch(index);
    }
  }

 private:
  std::span<rte_mbuf* const> frames_;
  uintptr_t distance_;
};

}  // namespace sosgate
