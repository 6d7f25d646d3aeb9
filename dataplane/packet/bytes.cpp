#include "dataplane/packet/bytes.h"

namespace sosgate {

// rte_raw_cksum adds two bytes at a time. This adds 64, which matters where a whole INVITE is verified.
void Checksum::add_blocks(std::string_view bytes) {
  using Words = uint32_t __attribute__((vector_size(16)));
  // The upper halves are summed apart; the lower halves are what is left of the wrapping total without them.
  Words whole{};
  Words upper{};
  for (size_t at = 0; at < bytes.size(); at += block_size) {
#pragma GCC unroll 4
    for (size_t part = 0; part < block_size; part += sizeof(Words)) {
      const auto words = load<Words>(bytes.data() + at + part);
      whole += words;
      upper += words >> 16;
    }
  }
  const Words both = whole - (upper << 16) + upper;
  sum_ += uint64_t{both[0]} + both[1] + both[2] + both[3];
}

}  // namespace sosgate
