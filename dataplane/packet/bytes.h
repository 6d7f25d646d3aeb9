// Big-endian fields, and the Internet checksum (RFC 1071).
#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>

#include "classifier/base/text.h"

namespace sosgate {

inline uint8_t get8(const char* at) { return static_cast<uint8_t>(*at); }
inline uint16_t get16(const char* at) { return __builtin_bswap16(load<uint16_t>(at)); }
inline uint32_t get32(const char* at) { return __builtin_bswap32(load<uint32_t>(at)); }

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
  Checksum& add(std::string_view bytes);
  Checksum& add(size_t word) {
    sum_ += __builtin_bswap16(static_cast<uint16_t>(word));
    return *this;
  }

  uint16_t sum() const {
    uint64_t folded = sum_;
    while (folded >> 16 != 0) {
      folded = (folded & 0xffff) + (folded >> 16);
    }
    return __builtin_bswap16(static_cast<uint16_t>(folded));
  }
  // What goes in the field; 0 if the field was included and is right.
  uint16_t field() const { return static_cast<uint16_t>(~sum()); }

 private:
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
