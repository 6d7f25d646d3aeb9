// Finds what tunnels and the wrappings of a mirror carry, and what ESP without encryption does.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "dataplane/ip/hep.h"
#include "dataplane/packet/packet.h"

namespace sosgate {

constexpr uint8_t max_tunnel_depth = 4;

constexpr size_t esp_header_size = 8;
// AES-GMAC has an IV before the clear payload, and an ICV of one size (RFC 4543 3.1, 3.4).
constexpr size_t gmac_iv_size = 8;
constexpr size_t gmac_icv_size = 16;

constexpr uint16_t gtp_port = 2152;
constexpr uint16_t esp_in_udp_port = 4500;

enum class UdpTunnel : uint8_t { none, gtp, esp, vxlan, geneve, gre, mpls, tzsp, hep, ip, gsmtap };

// By the destination port. GTP-U and ESP are also known by their source port, since a NAT may change the other.
// This is asked of every datagram that is not SIP, so it takes one look into a table without collisions.
inline UdpTunnel udp_tunnel_of(const Packet& packet) {
  struct Entry {
    uint16_t port = 0;
    UdpTunnel tunnel = UdpTunnel::none;
  };
  constexpr size_t slots = 32;
  static constexpr auto table = [] {
    using enum UdpTunnel;
    std::array<Entry, slots> entries{};
    for (const Entry each : {Entry{gtp_port, gtp},
                             {esp_in_udp_port, esp},
                             {4754, gre},
                             {4789, vxlan},
                             {4790, vxlan},
                             {8472, vxlan},
                             {6081, geneve},
                             {6635, mpls},
                             {37008, tzsp},
                             {hep_port, hep},
                             {hep_port + 1, hep},
                             {hep_port + 2, hep},
                             {hep_port + 3, hep}}) {
      // A collision indexes past the end, which does not compile.
      entries[entries[each.port % slots].port == 0 ? each.port % slots : slots] = each;
    }
    return entries;
  }();
  const uint16_t source = get16(packet.payload.data());
  const uint16_t destination = get16(packet.payload.data() + 2);
  if (const Entry& entry = table[destination % slots]; entry.port == destination) {
    return entry.tunnel;
  }
  return source == gtp_port ? UdpTunnel::gtp : source == esp_in_udp_port ? UdpTunnel::esp : UdpTunnel::none;
}

// Whether a UDP datagram has a port on which it may carry other packets.
inline bool is_tunnel_port(const Packet& packet) { return udp_tunnel_of(packet) != UdpTunnel::none; }

// For a datagram on any other port, by what it starts with: IP, IP behind a GSMTAP header, or HEP. `datagram` begins
// with its UDP header, and may be only the start.
UdpTunnel guess_udp_tunnel(std::string_view datagram);

struct EspContent {
  Protocol protocol;
  std::string_view payload;
};

// Nothing in a packet says whether it is encrypted, so this tries each ICV length and tests the trailer and the inner
// header for sense (RFC 5879 8.3). Nothing if the packet cannot be read.
std::optional<EspContent> unwrap_esp(std::string_view esp);

// The same without the trailer, which names the protocol: a SIP start line must follow a UDP or a TCP header.
std::optional<EspContent> unwrap_partial_esp(std::string_view esp);

// Whether a UDP payload on port 4500 is ESP, and not IKE or a keep-alive (RFC 3948 2).
inline bool is_esp_in_udp(std::string_view payload) {
  return payload.size() > esp_header_size && get32(payload.data()) != 0;
}

struct TunnelContent {
  EtherType type{};
  std::string_view bytes;  // Empty if the header is not of its kind, or announces no packet.
  uint32_t network = 0;    // Tells apart the virtual networks in one tunnel.
};

// For IP-in-IP, GRE with or without ERSPAN, and MPLS in IP.
TunnelContent unwrap_ip(const Packet& packet);
// For all but ESP and HEP.
TunnelContent unwrap_udp(UdpTunnel tunnel, std::string_view payload);

}  // namespace sosgate
