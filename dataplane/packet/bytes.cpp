#include "dataplane/packet/bytes.h"

namespace sosgate {

// rte_raw_cksum adds two bytes at a time. This adds 32, which matters where a whole INVITE is verified.
Checksum& Checksum::add(std::string_view bytes) {
  using Lanes = uint32_t __attribute__((vector_size(16)));
  size_t at = 0;
  if (bytes.size() >= 2 * sizeof(Lanes)) {
    // The upper halves are summed apart; the lower halves are what is left of the wrapping total without them.
    Lanes whole{};
    Lanes upper{};
    for (; at + 2 * sizeof(Lanes) <= bytes.size(); at += 2 * sizeof(Lanes)) {
      const auto first = load<Lanes>(bytes.data() + at);
      const auto second = load<Lanes>(bytes.data() + at + sizeof(Lanes));
      whole += first + second;
      upper += (first >> 16) + (second >> 16);
    }
    const Lanes both = whole - (upper << 16) + upper;
    sum_ += uint64_t{both[0]} + both[1] + both[2] + both[3];
  }
  for (; at + 4 <= bytes.size(); at += 4) {
    sum_ += load<uint32_t>(bytes.data() + at);
  }
  for (; at < bytes.size(); ++at) {
    sum_ += uint64_t{get8(bytes.data() + at)} << (at % 2 * 8);
  }
  return *this;
}

}  // namespace sosgate
