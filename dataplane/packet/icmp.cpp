#include "dataplane/packet/icmp.h"

namespace sosgate {

std::optional<IcmpError> decode_icmp_error(const Packet& packet) {
  constexpr size_t header_size = 8;
  constexpr size_t least_quoted = 8;
  if (packet.protocol != (packet.v6 ? Protocol::icmpv6 : Protocol::icmp) || packet.is_fragment() ||
      packet.payload.size() < header_size) {
    return std::nullopt;
  }
  const char* header = packet.payload.data();
  const uint8_t type = get8(header);
  // In IPv4: unreachable, redirect, time exceeded and parameter problem.
  const bool is_error = packet.v6 ? type < 128 : type == 3 || type == 5 || type == 11 || type == 12;
  IcmpError error{.quoted = {.scope = packet.scope}};
  if (!is_error ||
      decode_ip(writable(after(packet.payload, header_size)), error.quoted, Extent::partial) != Decoded::ip ||
      error.quoted.offset != 0 || error.quoted.payload.size() < least_quoted) {
    return std::nullopt;
  }
  const bool is_too_large = packet.v6 ? type == 2 : type == 3 && get8(header + 1) == 4;  // RFC 1191 4.
  error.mtu = !is_too_large ? 0 : packet.v6 ? get32(header + 4) : get16(header + 6);
  return error;
}

}  // namespace sosgate
