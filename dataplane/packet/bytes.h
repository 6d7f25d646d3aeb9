// Big-endian fields, and the Internet checksum (RFC 1071).
#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>

#include "classifier/base/text.h"
#include "classifier/sip/scan.h"

namespace sosgate {

inline uint8_t get8(const char* at) { return static_cast<uint8_t>(*at); }
inline uint16_t get16(const char* at) { return __builtin_bswap16(load<uint16_t>(at)); }
inline uint32_t get32(const char* at) { return __builtin_bswap32(load<uint32_t>(at)); }

// Whether get32 under this mask gives `wanted`. With constants, nothing is swapped at run time.
inline bool has_bits(const char* at, uint32_t mask, uint32_t wanted) {
  return (load<uint32_t>(at) & __builtin_bswap32(mask)) == __builtin_bswap32(wanted);
}

inline void put8(char* at, size_t value) { *at = static_cast<char>(value); }
inline void put16(char* at, size_t value) {
  const uint16_t swapped = __builtin_bswap16(static_cast<uint16_t>(value));
  std::memcpy(at, &swapped, sizeof swapped);
}
inline void put32(char* at, uint32_t value) {
  value = __builtin_bswap32(value);
  std::memcpy(at, &value, sizeof value);
}

// A one's complement sum in the making.
class Checksum {
 public:
  // Every part but the last must have an even length.
  Checksum& add(std::string_view bytes) {
    size_t at = bytes.size() / block_size * block_size;
    if (at != 0) {
      sum_ += sip::kernels().sum_words(before(bytes, at));  // rte_raw_cksum adds two bytes at a time.
    }
    for (; at + 8 <= bytes.size(); at += 8) {
      sum_ += uint64_t{load<uint32_t>(bytes.data() + at)} + load<uint32_t>(bytes.data() + at + 4);
    }
    for (; at + 2 <= bytes.size(); at += 2) {
      sum_ += load<uint16_t>(bytes.data() + at);
    }
    sum_ += at < bytes.size() ? get8(bytes.data() + at) : 0;
    return *this;
  }
  Checksum& add(size_t word) {
    sum_ += __builtin_bswap16(static_cast<uint16_t>(word));
    return *this;
  }

  uint16_t sum() const {
    // Adding a word to its own rotation leaves the sum of its halves, with their carry, in the upper one.
    const auto half = static_cast<uint32_t>((sum_ + std::rotl(sum_, 32)) >> 32);
    return __builtin_bswap16(static_cast<uint16_t>((half + std::rotl(half, 16)) >> 16));
  }
  // What goes in the field; 0 if the field was included and is right.
  uint16_t field() const { return static_cast<uint16_t>(~sum()); }

 private:
  static constexpr size_t block_size = 64;

  uint64_t sum_ = 0;  // In the processor's byte order, which the result does not depend on.
};

// Lets `change` alter a header and mends the checksum at `field` by the difference (RFC 1624), so that a checksum
// that was wrong stays wrong.
template <class Change>
void change_checksummed(std::string_view header, char* field, Change change) {
  const uint16_t before_change = Checksum{}.add(header).field();
  change();
  const uint16_t after_change = Checksum{}.add(header).sum();
  put16(field, Checksum{}.add(static_cast<uint16_t>(~get16(field))).add(before_change).add(after_change).field());
}

}  // namespace sosgate
