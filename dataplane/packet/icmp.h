// An ICMP or ICMPv6 error, and the packet that it quotes (RFC 792, RFC 4443 3).
#pragma once

#include <optional>

#include "dataplane/packet/packet.h"

namespace sosgate {

struct IcmpError {
  Packet quoted;   // With at least 8 bytes of its payload, from the start.
  size_t mtu = 0;  // Of the next hop, if the packet was too large for it.
};

// None for any other packet.
std::optional<IcmpError> decode_icmp_error(const Packet& packet);

}  // namespace sosgate
