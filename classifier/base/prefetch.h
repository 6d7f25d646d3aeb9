// Asks for memory ahead of its use. Two things make that slow. A core has only so many cache lines on their way at
// once, and some cores drop the requests beyond that, so long runs go through a PrefetchQueue. And a request that
// misses the TLB holds the core up as a read does, so callers ask for scattered lines in a loop of their own, where
// those misses overlap.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>

#include "classifier/base/burst_mask.h"

namespace sosgate {

constexpr size_t cache_line = 64;

[[gnu::always_inline]] inline void prefetch_line(const void* at) {
  __builtin_prefetch(at);
  asm volatile("");  // Or GCC takes a function that only prefetches for idle, and drops the calls to it.
}

[[gnu::always_inline]] inline void prefetch(std::string_view bytes) {
  for (size_t at = 0; at < bytes.size(); at += cache_line) {
    prefetch_line(bytes.data() + at);
  }
  prefetch_line(bytes.data() + bytes.size());  // They need not start on a line.
}

// They may run past the end of the object: asking for memory does not read it.
template <size_t Lines>
[[gnu::always_inline]] inline void prefetch_lines(const void* from) {
#pragma GCC unroll 24
  for (size_t line = 0; line < Lines; ++line) {
    prefetch_line(static_cast<const char*>(from) + line * cache_line);
  }
}

template <class T>
[[gnu::always_inline]] inline void prefetch_object(const T& object) {
  prefetch_lines<(sizeof(T) + 2 * cache_line - 1 - std::min(alignof(T), cache_line)) / cache_line>(&object);
}

// Lines that will be read later. The stages of a burst each ask for a few, about as many as memory can deliver while
// they work: a line in 10 ns. Half as many, or twice, are both slower.
class PrefetchQueue {
 public:
  static constexpr size_t most_pairs = 12;  // Of lines, in one run.
  static constexpr size_t most_runs = 5 * max_burst;

  PrefetchQueue() { pairs_.fill(reinterpret_cast<const char*>(this)); }
  PrefetchQueue(const PrefetchQueue&) = delete;

  void clear() { next_ = end_ = pairs_.data(); }

  // No branch depends on how many they are.
  template <size_t AtMost = most_pairs>
  [[gnu::always_inline]] void add(const char* from, size_t pairs = AtMost) {
    static_assert(AtMost <= most_pairs);
    const char** end = end_;
#pragma GCC unroll 12
    for (size_t pair = 0; pair < AtMost; ++pair) {
      end[pair] = from + 2 * pair * cache_line;
    }
    end_ = end + std::min(pairs, AtMost);
  }
  template <size_t AtMost = most_pairs>
  [[gnu::always_inline]] void add(std::string_view bytes) {
    add<AtMost>(bytes.data(), (bytes.size() + 2 * cache_line - 1) / (2 * cache_line));
  }

  // At the end of the queue it may also ask for some of an earlier one's lines.
  template <size_t Pairs>
  [[gnu::always_inline]] void fetch() {
    static_assert(Pairs <= most_pairs);
    if (const char** next = next_; next < end_) {
#pragma GCC unroll 12
      for (size_t pair = 0; pair < Pairs; ++pair) {
        prefetch_lines<2>(next[pair]);
      }
      next_ = std::min(next + Pairs, end_);
    }
  }

 private:
  std::array<const char*, (most_runs + 1) * most_pairs> pairs_;
  const char** next_ = pairs_.data();
  const char** end_ = pairs_.data();
};

}  // namespace sosgate
