// Decodes Ethernet, its tags and labels, IPv4 and IPv6 into views of the frame.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

#include "classifier/base/address.h"
#include "classifier/policy/terms.h"
#include "dataplane/packet/bytes.h"

namespace sosgate {

enum class Protocol : uint8_t {
  hop_by_hop = 0,
  icmp = 1,
  ipv4 = 4,
  tcp = 6,
  udp = 17,
  ipv6 = 41,
  routing = 43,
  fragment = 44,
  gre = 47,
  esp = 50,
  authentication = 51,
  icmpv6 = 58,
  destination_options = 60,
  sctp = 132,
  mpls = 137,
};

constexpr size_t ethernet_size = 14;
constexpr size_t ipv4_size = 20;
constexpr size_t ipv6_size = 40;
constexpr size_t fragment_header_size = 8;
constexpr size_t udp_size = 8;

// What its data offset claims. The first 13 bytes must be there.
inline size_t tcp_header_size(const char* header) { return (get8(header + 12) >> 4) * size_t{4}; }

struct Packet {
  Address source;
  Address destination;
  char* ip = nullptr;
  std::string_view payload;  // What follows the IP headers; in a fragment, that fragment's share.
  uint64_t flow_hash = 0;    // Of its TCP connection, if that has been worked out ahead; else 0.
  size_t likely_slot = 0;    // Where that connection may be in its table. Only the fast path has it.
  uint32_t scope = 0;        // A hash of the VLANs and tunnels around it. Addresses are unique within one scope only.
  uint32_t id = 0;
  uint16_t offset = 0;       // Of a fragment, in bytes.
  uint16_t link_size = 0;    // The Ethernet header and tags before `ip`. 0 inside a tunnel or behind labels.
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

// Whether the bytes must hold the whole packet. If not, its payload is as much as they do hold.
enum class Extent : bool { whole, partial };

enum class EtherType : uint16_t {
  ipv4 = 0x0800,
  ethernet = 0x6558,  // Transparent Ethernet bridging.
  ipv6 = 0x86dd,
  mpls = 0x8847,
  mpls_multicast = 0x8848,
  pppoe = 0x8864,
  e_tag = 0x893f,
  vn_tag = 0x8926,
};

inline bool is_vlan_tag(uint16_t type) { return type == 0x8100 || type == 0x88a8 || type == 0x9100; }

// Behind MPLS, a VN-Tag, an E-Tag or PPPoE, no frame can be made in answer. The packet then has no link size.
Decoded decode_frame(std::span<char> frame, Packet& packet, Extent extent = Extent::whole);
// The same for what a tunnel says that it carries. It adds to the scope.
Decoded decode_inner(EtherType type, std::span<char> bytes, Packet& packet, Extent extent = Extent::whole);
// Leaves the link size and the scope as they are.
Decoded decode_ip(std::span<char> bytes, Packet& packet, Extent extent = Extent::whole);

// With one VLAN tag or none.
inline size_t usual_link_size(const char* frame) {
  return ethernet_size + (get16(frame + ethernet_size - 2) == 0x8100 ? 4 : 0);
}

enum class IpVersion : bool { v4, v6 };

// What decode_frame does for the usual frame: at most one tag, a whole packet without options, and room for 8 bytes
// of UDP or TCP. False for most others. An extension header is left as the protocol.
// `link_size` is what usual_link_size gives. Only decode_usual_fragment sets `AnyOffset`.
template <IpVersion Version, bool AnyOffset = false>
[[gnu::always_inline]] inline bool decode_usual_frame(std::span<char> frame, size_t link_size, Packet& packet) {
  constexpr bool v6 = Version == IpVersion::v6;
  constexpr size_t header_size = v6 ? ipv6_size : ipv4_size;
  if (frame.size() < ethernet_size + header_size + udp_size) {
    return false;
  }
  char* ip = frame.data() + link_size;
  const size_t size = v6 ? ipv6_size + get16(ip + 4) : get16(ip + 2);
  const bool is_usual = v6 ? has_bits(ip - 2, 0xfffff000, 0x86dd6000)
                           : has_bits(ip - 2, 0xffffff00, 0x08004500) && (AnyOffset || has_bits(ip + 6, 0x3fff0000, 0));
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

// The same for a fragment, whose fragment header in IPv6 must be the first extension header.
template <IpVersion Version>
[[gnu::always_inline]] inline bool decode_usual_fragment(std::span<char> frame, size_t link_size, Packet& packet) {
  if (!decode_usual_frame<Version, true>(frame, link_size, packet)) {
    return false;
  }
  if constexpr (Version == IpVersion::v6) {
    const char* header = packet.payload.data();
    if (std::exchange(packet.protocol, Protocol{get8(header)}) != Protocol::fragment) {
      return false;
    }
    packet.offset = get16(header + 2) & 0xfff8;
    packet.more_fragments = (header[3] & 1) != 0;
    packet.id = get32(header + 4);
    packet.payload.remove_prefix(fragment_header_size);
  } else {
    packet.offset = static_cast<uint16_t>(get16(packet.ip + 6) << 3);
    packet.more_fragments = (packet.ip[6] & 0x20) != 0;
  }
  return packet.is_fragment();
}

// The sum of the pseudo-header that UDP and TCP include.
Checksum pseudo_header(const char* ip, Protocol protocol, size_t length);

// In a frame that decode_frame accepts. The ECN bits stay.
void set_frame_dscp(std::span<char> frame, Dscp dscp);
// The caller mends an IPv4 header's checksum.
void put_dscp(char* ip, Dscp dscp);

inline bool is_ipv6(const char* ip) { return get8(ip) >> 4 == 6; }

// Views into a frame are const only by their type.
inline std::span<char> writable(std::string_view bytes) { return {const_cast<char*>(bytes.data()), bytes.size()}; }

}  // namespace sosgate
