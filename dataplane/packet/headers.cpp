#include "dataplane/packet/headers.h"

#include <algorithm>

namespace sosgate {

void Headers::copy_onward(const Packet& packet, PortRole arrived_at) {
  link_size = packet.link_size;
  header_size = packet.header_size;
  protocol_at = packet.protocol_at;
  port = opposite(arrived_at);
  std::memcpy(bytes.data(), packet.ip - link_size, size());
}

void Headers::copy_reversed(const Packet& packet, PortRole arrived_at) {
  constexpr size_t hop_limit = 64;
  link_size = packet.link_size;
  header_size = packet.v6 ? ipv6_size : ipv4_size;
  protocol_at = packet.v6 ? 6 : 9;
  port = arrived_at;
  std::memcpy(bytes.data(), packet.ip - link_size, size());
  set_macs({macs().source, macs().destination});
  char* header = bytes.data() + link_size;
  if (packet.v6) {
    put32(header, 0x60000000);
    put8(header + 7, hop_limit);
    std::swap_ranges(header + 8, header + 24, header + 24);
  } else {
    put16(header, 0x4500);
    put16(header + 6, 0);
    put8(header + 8, hop_limit);
    std::swap_ranges(header + 12, header + 16, header + 16);
  }
}

}  // namespace sosgate
