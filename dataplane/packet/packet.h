// Decodes Ethernet, VLAN tags, IPv4 and IPv6 into views of the frame.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "classifier/base/address.h"
#include "classifier/policy/terms.h"
#include "dataplane/packet/bytes.h"

namespace sosgate {

enum class Protocol : uint8_t {
  hop_by_hop = 0,
  ipv4 = 4,
  tcp = 6,
  udp = 17,
  ipv6 = 41,
  routing = 43,
  fragment = 44,
  esp = 50,
  authentication = 51,
  destination_options = 60,
  sctp = 132,
};

constexpr size_t ethernet_size = 14;
constexpr size_t ipv4_size = 20;
constexpr size_t ipv6_size = 40;
constexpr size_t fragment_header_size = 8;
constexpr size_t udp_size = 8;

struct Packet {
  Address source;
  Address destination;
  char* ip = nullptr;
  std::string_view payload;  // What follows the IP headers; in a fragment, that fragment's share.
  uint64_t flow_hash = 0;    // Of its TCP connection, if that has been worked out ahead; else 0.
  uint32_t scope = 0;        // A hash of the VLANs and tunnels around it. Addresses are unique within one scope only.
  uint32_t id = 0;
  uint16_t offset = 0;       // Of a fragment, in bytes.
  uint16_t link_size = 0;    // The Ethernet header and tags before `ip`. 0 inside a tunnel.
  uint16_t header_size = 0;  // The IP header with its options or extension headers, but without a fragment header.
  uint16_t protocol_at = 0;  // Where in those the last protocol number stands.
  Protocol protocol{};
  bool v6 = false;
  bool more_fragments = false;
  bool is_authenticated = false;  // Under AH.

  bool is_fragment() const { return more_fragments || offset != 0; }
  size_t size() const { return static_cast<size_t>(payload.data() - ip) + payload.size(); }
};

enum class Decoded : uint8_t { ip, other, malformed };

Decoded decode_frame(std::span<char> frame, Packet& packet);
// Leaves the link size and the scope as they are.
Decoded decode_ip(std::span<char> bytes, Packet& packet);

// With one VLAN tag or none.
inline size_t usual_link_size(const char* frame) {
  return ethernet_size + (get16(frame + ethernet_size - 2) == 0x8100 ? 4 : 0);
}

enum class IpVersion : bool { v4, v6 };

// What decode_frame does for the usual frame: at most one tag, a whole packet without options, and room for 8 bytes
// of UDP or TCP. False for most others. An extension header is left as the protocol.
// `link_size` is what usual_link_size gives.
template <IpVersion Version>
[[gnu::always_inline]] inline bool decode_usual_frame(std::span<char> frame, size_t link_size, Packet& packet) {
  constexpr bool v6 = Version == IpVersion::v6;
  constexpr size_t header_size = v6 ? ipv6_size : ipv4_size;
  if (frame.size() < ethernet_size + header_size + udp_size) {
    return false;
  }
  char* ip = frame.data() + link_size;
  const size_t size = v6 ? ipv6_size + get16(ip + 4) : get16(ip + 2);
  const bool is_usual = v6 ? has_bits(ip - 2, 0xfffff000, 0x86dd6000)
                           : has_bits(ip - 2, 0xffffff00, 0x08004500) && has_bits(ip + 6, 0x3fff0000, 0);
  if (!is_usual || size < header_size + udp_size || link_size + size > frame.size()) {
    return false;
  }
  packet.source = v6 ? Address::from_v6(ip + 8) : Address::from_v4(ip + 12);
  packet.destination = v6 ? Address::from_v6(ip + 24) : Address::from_v4(ip + 16);
  packet.ip = ip;
  packet.payload = {ip + header_size, size - header_size};
  packet.scope = link_size != ethernet_size ? get16(ip - 4) & 0xfff : 0;
  packet.id = v6 ? 0 : get16(ip + 4);
  packet.link_size = static_cast<uint16_t>(link_size);
  packet.header_size = header_size;
  packet.protocol_at = v6 ? 6 : 9;
  packet.protocol = Protocol{get8(ip + packet.protocol_at)};
  packet.v6 = v6;
  packet.offset = 0;
  packet.more_fragments = packet.is_authenticated = false;
  return true;
}

// The sum of the pseudo-header that UDP and TCP include.
Checksum pseudo_header(const char* ip, Protocol protocol, size_t length);

// In a frame that decode_frame accepts. The ECN bits stay.
void set_frame_dscp(std::span<char> frame, Dscp dscp);
// The caller mends an IPv4 header's checksum.
void put_dscp(char* ip, Dscp dscp);

// For UDP and TCP, which both start with the two ports.
inline bool has_port(const Packet& packet, uint16_t port) {
  return get16(packet.payload.data()) == port || get16(packet.payload.data() + 2) == port;
}

inline bool is_ipv6(const char* ip) { return get8(ip) >> 4 == 6; }

// Views into a frame are const only by their type.
inline std::span<char> writable(std::string_view bytes) { return {const_cast<char*>(bytes.data()), bytes.size()}; }

}  // namespace sosgate
