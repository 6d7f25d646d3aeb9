// IP addresses, ports and prefixes.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "classifier/base/fixed_string.h"
#include "classifier/base/hash.h"
#include "classifier/base/text.h"

namespace sosgate {

// IPv4 is held in its IPv6-mapped form, so that one type and one comparison serve both.
class Address {
 public:
  static Address from_v4(const void* octets) {
    return Address{{0, uint64_t{load<uint32_t>(octets)} << 32 | v4_marker}};
  }
  static Address from_v6(const void* octets) { return Address{load<Words>(octets)}; }
  // Takes IPv6 with or without brackets.
  static std::optional<Address> parse(std::string_view text);

  Address() = default;

  bool is_v4() const { return words_[0] == 0 && static_cast<uint32_t>(words_[1]) == v4_marker; }
  std::array<uint8_t, 16> octets() const { return load<std::array<uint8_t, 16>>(words_.data()); }
  FixedString<47> text() const;
  uint64_t hash(uint64_t seed = 0) const { return hash_words(words_[0] ^ seed, words_[1]); }

  // The order is arbitrary, but stored connections depend on it.
  bool operator<(const Address& other) const {
    return (__uint128_t{words_[1]} << 64 | words_[0]) < (__uint128_t{other.words_[1]} << 64 | other.words_[0]);
  }
  bool operator==(const Address& other) const { return words_[0] == other.words_[0] && words_[1] == other.words_[1]; }

 private:
  using Words = std::array<uint64_t, 2>;
  static constexpr uint32_t v4_marker = 0xffff0000;

  explicit Address(const Words& words) : words_(words) {}

  Words words_{};
};

struct Endpoint {
  Address address;
  uint16_t port = 0;

  bool operator==(const Endpoint&) const = default;
};

class Prefix {
 public:
  // CIDR notation, or a single address.
  static std::optional<Prefix> parse(std::string_view text);

  bool contains(const Address& address) const;
  const Address& base() const { return base_; }
  // Of the IPv6-mapped form.
  unsigned bits() const { return bits_; }

 private:
  Address base_;
  unsigned bits_ = 0;
};

}  // namespace sosgate
