// Hashes for tables and To tags. State files hold these values, so they must not change between releases.
#pragma once

#include <cstdint>
#include <string_view>

namespace sosgate {

inline uint64_t hash_words(uint64_t a, uint64_t b) {
  // Two multiplications, because a single product of a and b is zero for every b when a is chosen to that end.
  const auto fold = [](uint64_t word, uint64_t odd) {
#if defined(__x86_64__) && !defined(__clang__)
    // GCC passes a 128-bit product through the stack.
    asm("mulq %1" : "+a"(word), "+d"(odd) : : "cc");
    return word ^ odd;
#else
    const __uint128_t product = static_cast<__uint128_t>(word) * odd;
    return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
#endif
  };
  return fold(fold(a ^ 0x243f6a8885a308d3, 0x9e3779b97f4a7c15) ^ b, 0xd6e8feb86659fd93);
}

uint64_t hash_text(std::string_view text);

// A seed or an id that nobody can guess. Never 0.
uint64_t random_word();

}  // namespace sosgate
