// Reads and writes 16 bytes at a time of memory that another thread may be writing, which no C++ atomic can do. What is
// read counts only once an atomic read has confirmed it: the entry itself, or the version of a sequence lock.
#pragma once

#include "classifier/base/blocks.h"

namespace sosgate {

using FourWords = uint32_t __attribute__((vector_size(16)));
using UnalignedWords __attribute__((may_alias, aligned(1))) = FourWords;

__attribute__((no_sanitize("thread"))) inline FourWords load_racing(const void* from) {
  return *static_cast<const volatile UnalignedWords*>(from);
}

__attribute__((no_sanitize("thread"))) inline void store_racing(void* to, FourWords words) {
  *static_cast<volatile UnalignedWords*>(to) = words;
}

// `size` is 0, or 16 or more.
[[gnu::always_inline]] inline void copy_racing(void* to, const void* from, size_t size) {
  const auto copy = [&](size_t at) __attribute__((always_inline)) {
    store_racing(static_cast<char*>(to) + at, load_racing(static_cast<const char*>(from) + at));
  };
#pragma GCC unroll 12
  for (size_t at = 0; at + sizeof(FourWords) < size; at += sizeof(FourWords)) {
    copy(at);
  }
  if (size != 0) {
    copy(size - sizeof(FourWords));
  }
}

// A bit for each of 16 words. test(first) compares the four from there on.
template <class Test>
[[gnu::always_inline]] inline uint32_t bits_of_words(Test test) {
#ifdef __SSE2__
  const auto eight = [&](size_t first) {
    return _mm_packs_epi32(std::bit_cast<__m128i>(test(first)), std::bit_cast<__m128i>(test(first + 4)));
  };
  return bits_of(std::bit_cast<Lanes>(_mm_packs_epi16(eight(0), eight(8))));
#else
  uint32_t bits = 0;
  for (size_t first = 0; first < 16; first += 4) {
    const FourWords each = std::bit_cast<FourWords>(test(first)) & FourWords{1, 2, 4, 8};
    bits |= (each[0] | each[1] | each[2] | each[3]) << first;
  }
  return bits;
#endif
}

}  // namespace sosgate
