// Which worker owns a flow. It goes by the two addresses alone, because a fragment has no ports, and is the same in
// both directions.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "classifier/base/address.h"

namespace sosgate {

// The owner is the queue that a NIC chooses when it hashes the addresses with our key and looks the hash up in our
// table, so such a NIC leaves nothing to hand over. That key repeats every 16 bits, and Toeplitz is linear, so the hash
// depends only on the XOR of the addresses' 16-bit words.
class FlowOwners {
 public:
  static constexpr uint32_t repeated_key = 0x6d5a6d5a;
  static constexpr size_t table_size = 64;  // A NIC's table repeats these entries.

  explicit FlowOwners(size_t workers) {
    for (size_t value = 0; value < 256; ++value) {
      for (int bit = 0; bit < 8; ++bit) {
        if ((value & (0x80 >> bit)) != 0) {
          hashes_[0][value] ^= std::rotl(repeated_key, bit) % table_size;
          hashes_[1][value] ^= std::rotl(repeated_key, bit + 8) % table_size;
        }
      }
    }
    for (size_t hash = 0; hash < table_size; ++hash) {
      owners_[hash] = static_cast<uint8_t>(hash % workers);
    }
  }

  size_t of(const Address& source, const Address& destination) const {
    using Words = std::array<uint64_t, 2>;
    const auto from = std::bit_cast<Words>(source.octets());
    const auto to = std::bit_cast<Words>(destination.octets());
    return of_xor(from[0] ^ from[1] ^ to[0] ^ to[1]);
  }

  // From the XOR of both addresses, loaded 8 bytes at a time.
  size_t of_xor(uint64_t words) const {
    words ^= words >> 32;
    const auto bytes = std::bit_cast<std::array<uint8_t, 2>>(static_cast<uint16_t>(words ^ words >> 16));
    return of_hash(hashes_[0][bytes[0]] ^ hashes_[1][bytes[1]]);
  }

  size_t of_hash(size_t hash) const { return owners_[hash % table_size]; }

 private:
  std::array<std::array<uint8_t, 256>, 2> hashes_{};  // What a word's first and second byte add to the hash.
  std::array<uint8_t, table_size> owners_{};
};

// That key, for a NIC that takes one of this size. It gives the same hash when source and destination change places.
inline std::vector<uint8_t> symmetric_key(size_t size) {
  std::vector<uint8_t> key(size != 0 ? size : 40);
  for (size_t at = 0; at < key.size(); ++at) {
    key[at] = static_cast<uint8_t>(FlowOwners::repeated_key >> (at % 2 == 0 ? 8 : 0));
  }
  return key;
}

}  // namespace sosgate
