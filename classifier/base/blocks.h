// Searches text 16 bytes at a time. Header values are too short to repay a dispatched call, so this uses only the
// vectors that every x86-64 and Arm64 processor has. Nothing here reads outside the view that it is given.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace sosgate {

static_assert(std::endian::native == std::endian::little, "the word-at-a-time searches assume little-endian");

constexpr size_t npos = std::string_view::npos;

template <class T>
T load(const void* from) {
  T value;
  std::memcpy(static_cast<void*>(&value), from, sizeof value);
  return value;
}

// The position of the lowest bit that is set. There must be one.
[[gnu::always_inline]] inline size_t lowest_bit(uint64_t bits) { return static_cast<unsigned>(__builtin_ctzll(bits)); }

using Block = uint8_t __attribute__((vector_size(16)));

// The result of comparing a Block: all ones in each lane where the comparison holds.
using Lanes = int8_t __attribute__((vector_size(16)));

// A bit for each lane that is set.
[[gnu::always_inline]] inline uint32_t bits_of(Lanes lanes) {
#ifdef __SSE2__
  return static_cast<uint32_t>(_mm_movemask_epi8(std::bit_cast<__m128i>(lanes)));
#else
  const auto halves = std::bit_cast<std::array<uint64_t, 2>>(lanes);
  const auto gather = [](uint64_t half) { return (half & 0x8040201008040201) * 0x0101010101010101 >> 56; };
  return static_cast<uint32_t>(gather(halves[0]) | gather(halves[1]) << 8);
#endif
}

// Classes of characters. Each tests a Block, or one byte.
template <char... Wanted>
struct AnyOf {
  [[gnu::always_inline]] auto operator()(auto bytes) const { return ((bytes == uint8_t{Wanted}) | ...); }
};

template <char Lowest, char Highest>
struct Within {
  // The range moves to the bottom of the signed bytes, because SSE2 has no unsigned comparison.
  [[gnu::always_inline]] Lanes operator()(Block bytes) const {
    return std::bit_cast<Lanes>(bytes + uint8_t{128 - Lowest}) < int8_t{Highest - Lowest - 127};
  }
  bool operator()(uint8_t byte) const { return static_cast<uint8_t>(byte - Lowest) <= Highest - Lowest; }
};

// A class of lower-case letters, in either case.
template <class Letters>
struct InAnyCase {
  [[gnu::always_inline]] auto operator()(auto bytes) const {
    return Letters{}(static_cast<decltype(bytes)>(bytes | 0x20));
  }
};

template <class First, class Second>
struct Either {
  [[gnu::always_inline]] Lanes operator()(Block bytes) const { return First{}(bytes) | Second{}(bytes); }
  bool operator()(uint8_t byte) const { return First{}(byte) || Second{}(byte); }
};

using HexDigit = Either<Within<'0', '9'>, InAnyCase<Within<'a', 'f'>>>;

// A bit for each of the 16 bytes at `at` that is in the class.
template <class Class>
[[gnu::always_inline]] inline uint32_t bits_at(const char* at, Class is_in) {
  return bits_of(is_in(load<Block>(at)));
}

// The position of the first character that is in the class, or with `Inside` false that is not; npos if there is none.
template <bool Inside = true, class Class>
[[gnu::always_inline]] inline size_t find_first(std::string_view text, Class is_in) {
  using Halves = uint64_t __attribute__((vector_size(16)));
  constexpr uint32_t flip = Inside ? 0 : 0xffff;
  const char* const data = text.data();
  const size_t size = text.size();
  if (size >= sizeof(Block)) {
    const size_t last = size - sizeof(Block);
    for (size_t at = 0; at < last; at += sizeof(Block)) {
      if (const uint32_t bits = bits_at(data + at, is_in) ^ flip; bits != 0) {
        return at + lowest_bit(bits);
      }
    }
    const uint32_t bits = bits_at(data + last, is_in) ^ flip;
    return bits != 0 ? last + lowest_bit(bits) : npos;
  }
  if (size >= 8) {  // The first eight bytes and the last eight, which overlap.
    const Halves ends{load<uint64_t>(data), load<uint64_t>(data + size - 8)};
    const uint32_t bits = bits_of(is_in(std::bit_cast<Block>(ends))) ^ flip;
    return bits != 0 ? lowest_bit((bits & 0xff) | bits >> 8 << (size - 8)) : npos;
  }
  for (size_t at = 0; at < size; ++at) {
    if (static_cast<bool>(is_in(static_cast<uint8_t>(data[at]))) == Inside) {
      return at;
    }
  }
  return npos;
}

template <char... Wanted>
[[gnu::always_inline]] inline size_t find_any(std::string_view text) {
  return find_first(text, AnyOf<Wanted...>{});
}

template <class Class>
[[gnu::always_inline]] inline bool is_all(std::string_view text, Class is_in) {
  return find_first<false>(text, is_in) == npos;
}

}  // namespace sosgate
