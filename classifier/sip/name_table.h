// A perfect hash of the header names, for the SIMD kernels: a name's first letter, last letter and length pick the
// one candidate, and one vector comparison confirms it.
#pragma once

#include <stdexcept>

#include "classifier/base/text.h"
#include "classifier/sip/headers.h"

namespace sosgate::sip {

class NameTable {
 public:
  static constexpr size_t width = 32;

  // A line matches if its first `width` bytes, each ORed with `ignored`, equal `wanted`.
  struct alignas(2 * width) Entry {
    std::array<uint8_t, width> ignored;  // The case bit of each letter, and all that follows the colon.
    std::array<uint8_t, width> wanted;
  };

  consteval NameTable() {
    headers_.fill(Header::other);
    for (const auto& [lower, header] : header_names) {
      const size_t slot = slot_of(lower.front(), lower.back(), lower.size());
      if (headers_[slot] != Header::other) {
        throw std::logic_error("two names collide; choose other multipliers");
      }
      headers_[slot] = header;
      entries_[slot].ignored.fill(0xff);
      entries_[slot].wanted.fill(0xff);
      for (size_t at = 0; at <= lower.size(); ++at) {
        const char c = at < lower.size() ? lower[at] : ':';
        entries_[slot].ignored[at] = is_alpha(c) ? 0x20 : 0;
        entries_[slot].wanted[at] = static_cast<uint8_t>(c);
      }
    }
  }

  // The multipliers are multiples of 4, which carries the case bit out of the result.
  static constexpr size_t slot_of(size_t first, size_t last, size_t size) {
    return (first * 24 + last * 4 + size) % slots;
  }

  Header header(size_t slot) const { return headers_[slot]; }
  const Entry& entry(size_t slot) const { return entries_[slot]; }

 private:
  static constexpr size_t slots = 128;
  std::array<Entry, slots> entries_{};
  std::array<Header, slots> headers_{};
};

inline constexpr NameTable name_table;

}  // namespace sosgate::sip
