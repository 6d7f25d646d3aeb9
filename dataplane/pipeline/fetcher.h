// Brings the next burst's frames into the cache while this one is worked on.
#pragma once

#include <span>

#include "classifier/base/places.h"
#include "classifier/base/prefetch.h"
#include "dataplane/dpdk/frame.h"

namespace sosgate {

class Fetcher {
 public:
  // `like` is a frame in the cache. Theirs are taken to lie as far from their mbufs as its does, which saves a wait.
  Fetcher(std::span<rte_mbuf* const> frames, const rte_mbuf& like)
      : frames_(frames.first(std::min(frames.size(), max_places))),
        distance_(reinterpret_cast<uintptr_t>(Frame::bytes_of(like).data()) - reinterpret_cast<uintptr_t>(&like)) {}

  // Asked for in a row, their misses in the TLB overlap.
  void fetch_mbufs(size_t from = 0) const {
    for (size_t place = from; place < frames_.size(); ++place) {
      prefetch_line(frames_[place]);
    }
  }

  // The headers and most start lines.
  void fetch_opening(size_t place) const {
    if (place < frames_.size()) {
      const char* frame = reinterpret_cast<const char*>(frames_[place]) + distance_;
      prefetch_line(frame);
      prefetch_line(frame + cache_line);
    }
  }

 private:
  std::span<rte_mbuf* const> frames_;
  uintptr_t distance_;
};

}  // namespace sosgate
