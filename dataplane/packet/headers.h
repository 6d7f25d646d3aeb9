// A copy of a packet's link and IP headers, as the pattern for frames that we make.
#pragma once

#include <array>

#include "dataplane/packet/packet.h"

namespace sosgate {

// The two ports. On a mirror port and in a replay, everything arrives at `access`.
enum class PortRole : uint8_t { access, core };
constexpr PortRole opposite(PortRole port) { return port == PortRole::access ? PortRole::core : PortRole::access; }

struct Headers {
  static constexpr size_t max_size = 256;

  struct Macs {
    std::array<char, 6> destination;
    std::array<char, 6> source;
  };

  static bool fit(const Packet& packet) {
    return packet.link_size != 0 && packet.link_size + packet.header_size <= max_size;
  }

  // For frames that go on where this packet was going, with its options. The headers must fit.
  void copy_onward(const Packet& packet, PortRole arrived_at);
  // For frames that go back to its sender, with its VLAN tags and none of its options.
  void copy_reversed(const Packet& packet, PortRole arrived_at);

  Macs macs() const { return load<Macs>(bytes.data()); }
  void set_macs(const Macs& macs) { std::memcpy(bytes.data(), &macs, sizeof macs); }

  const char* ip() const { return bytes.data() + link_size; }
  size_t size() const { return link_size + header_size; }

  std::array<char, max_size> bytes;
  uint16_t link_size = 0;
  uint16_t header_size = 0;
  uint16_t protocol_at = 0;
  PortRole port = PortRole::core;  // To send from.
};

}  // namespace sosgate
