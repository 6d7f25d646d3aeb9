// Asks for memory ahead of its use. A core has only about two dozen cache lines on their way at once, and some
// processors drop what is asked for beyond that, so callers spread their requests over their work.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace sosgate {

constexpr size_t cache_line = 64;
constexpr size_t most_in_flight = 20;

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

}  // namespace sosgate
