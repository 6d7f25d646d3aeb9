#include "dataplane/packet/packet.h"

namespace sosgate {
namespace {

constexpr size_t max_vlan_tags = 4;

bool is_vlan(uint16_t type) { return type == 0x8100 || type == 0x88a8 || type == 0x9100; }

// Steps over IPv6 extension headers (RFC 8200 4) and AH (RFC 4302), up to a fragment header or the payload.
Decoded skip_extensions(Packet& packet) {
  for (;;) {
    const Protocol protocol = packet.protocol;
    const bool is_option = packet.v6 && (protocol == Protocol::hop_by_hop || protocol == Protocol::routing ||
                                         protocol == Protocol::destination_options);
    const bool is_fragment = packet.v6 && protocol == Protocol::fragment;
    if (!is_option && !is_fragment && protocol != Protocol::authentication) {
      return Decoded::ip;
    }
    const char* header = packet.payload.data();
    if (packet.payload.size() < 8) {
      return Decoded::malformed;
    }
    packet.protocol = static_cast<Protocol>(header[0]);
    size_t size = fragment_header_size;
    if (is_fragment) {
      packet.offset = get16(header + 2) & 0xfff8;
      packet.more_fragments = (header[3] & 1) != 0;
      packet.id = get32(header + 4);
    } else {
      size = is_option ? (get8(header + 1) + 1) * 8 : (get8(header + 1) + 2) * 4;
      packet.is_authenticated |= !is_option;
      packet.protocol_at = static_cast<uint16_t>(header - packet.ip);
      packet.header_size = static_cast<uint16_t>(packet.protocol_at + size);
    }
    if (size > packet.payload.size()) {
      return Decoded::malformed;
    }
    packet.payload.remove_prefix(size);
    if (packet.is_fragment()) {
      return Decoded::ip;
    }
  }
}

Decoded decode_ipv4(std::span<char> bytes, Packet& packet) {
  const char* ip = bytes.data();
  const size_t header_size = (get8(ip) & 15) * size_t{4};
  const size_t size = get16(ip + 2);
  if (header_size < ipv4_size || size < header_size || size > bytes.size()) {
    return Decoded::malformed;
  }
  packet.source = Address::from_v4(ip + 12);
  packet.destination = Address::from_v4(ip + 16);
  packet.payload = {ip + header_size, size - header_size};
  packet.id = get16(ip + 4);
  packet.offset = static_cast<uint16_t>(get16(ip + 6) << 3);
  packet.more_fragments = (ip[6] & 0x20) != 0;
  packet.header_size = static_cast<uint16_t>(header_size);
  packet.protocol_at = 9;
  packet.protocol = static_cast<Protocol>(ip[9]);
  return packet.protocol != Protocol::authentication || packet.is_fragment() ? Decoded::ip : skip_extensions(packet);
}

Decoded decode_ipv6(std::span<char> bytes, Packet& packet) {
  const char* ip = bytes.data();
  if (bytes.size() < ipv6_size || ipv6_size + get16(ip + 4) > bytes.size()) {
    return Decoded::malformed;
  }
  packet.source = Address::from_v6(ip + 8);
  packet.destination = Address::from_v6(ip + 24);
  packet.payload = {ip + ipv6_size, get16(ip + 4)};
  packet.offset = 0;
  packet.more_fragments = false;
  packet.header_size = ipv6_size;
  packet.protocol_at = 6;
  packet.protocol = static_cast<Protocol>(ip[6]);
  return packet.protocol == Protocol::udp || packet.protocol == Protocol::tcp ? Decoded::ip : skip_extensions(packet);
}

}  // namespace

Decoded decode_ip(std::span<char> bytes, Packet& packet) {
  if (bytes.size() < ipv4_size) {
    return Decoded::malformed;
  }
  packet.ip = bytes.data();
  packet.v6 = is_ipv6(packet.ip);
  if (packet.v6) {
    return decode_ipv6(bytes, packet);
  }
  return get8(packet.ip) >> 4 == 4 ? decode_ipv4(bytes, packet) : Decoded::malformed;
}

Decoded decode_frame(std::span<char> frame, Packet& packet) {
  for (size_t at = ethernet_size; at <= frame.size() && at <= ethernet_size + 4 * max_vlan_tags; at += 4) {
    const uint16_t type = get16(&frame[at - 2]);
    if (type == 0x0800 || type == 0x86dd) {
      packet.link_size = static_cast<uint16_t>(at);
      const Decoded decoded = decode_ip(frame.subspan(at), packet);
      return packet.v6 == (type == 0x86dd) ? decoded : Decoded::malformed;
    }
    if (!is_vlan(type) || at + 2 > frame.size()) {
      break;
    }
    // A tag with VLAN 0 carries a priority only.
    if (const uint32_t vlan = get16(&frame[at]) & 0xfff; vlan != 0) {
      packet.scope = packet.scope * 4099 + vlan;
    }
  }
  return Decoded::other;
}

Checksum pseudo_header(const char* ip, Protocol protocol, size_t length) {
  const std::string_view addresses = is_ipv6(ip) ? std::string_view{ip + 8, 32} : std::string_view{ip + 12, 8};
  return Checksum{}.add(addresses).add(static_cast<size_t>(protocol)).add(length);
}

void put_dscp(char* ip, Dscp dscp) {
  const auto value = static_cast<size_t>(dscp);
  put16(ip, is_ipv6(ip) ? (get16(ip) & 0xf03f) | value << 6 : (get16(ip) & 0xff03) | value << 2);
}

void set_frame_dscp(std::span<char> frame, Dscp dscp) {
  Packet packet;
  if (decode_frame(frame, packet) != Decoded::ip) {
    return;
  }
  if (packet.v6) {
    put_dscp(packet.ip, dscp);
  } else {
    change_checksummed({packet.ip, 2}, packet.ip + 10, [&] { put_dscp(packet.ip, dscp); });
  }
}

}  // namespace sosgate
