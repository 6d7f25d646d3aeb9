// Sets of UDP and TCP ports.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bitset>
#include <cstdint>
#include <string_view>

#include "classifier/base/blocks.h"

namespace sosgate {

class PortSet {
 public:
  static constexpr std::string_view syntax = "a port from 1 to 65535, a range like 5060-5070, or any";

  PortSet() = default;
  explicit PortSet(std::string_view text) { add(text); }

  // False, and no change, unless the text has the syntax above.
  bool add(std::string_view text);

  bool contains(uint16_t port) const { return ports_[port]; }
  bool is_any() const { return is_any_; }
  // Whether either end of a flow is in the set. It takes the start of a UDP or TCP header.
  bool contains_either(const char* ports) const {
    // Either end may have the first one, and this takes no branch on which.
    return is_any_ || std::min(load<uint16_t>(ports) ^ first_, load<uint16_t>(ports + 2) ^ first_) == 0 ||
           has_other(ports);
  }

 private:
  [[gnu::noinline]] bool has_other(const char* ports) const {
    return ports_[__builtin_bswap16(load<uint16_t>(ports))] || ports_[__builtin_bswap16(load<uint16_t>(ports + 2))];
  }

  bool is_any_ = false;
  uint32_t first_ = 1 << 16;  // As on the wire.
  std::bitset<65536> ports_;
};

// One worker adds to it, and any thread reads it.
class PortsSeen {
 public:
  void add(uint16_t port) {
    auto& word = words_[port / 64];
    word.store(word.load(std::memory_order_relaxed) | uint64_t{1} << port % 64, std::memory_order_relaxed);
  }
  bool contains(uint16_t port) const {
    return (words_[port / 64].load(std::memory_order_relaxed) >> port % 64 & 1) != 0;
  }

 private:
  std::array<std::atomic<uint64_t>, 1024> words_{};
};

}  // namespace sosgate
