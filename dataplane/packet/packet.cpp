#include "dataplane/packet/packet.h"

namespace sosgate {
namespace {

constexpr int max_link_headers = 12;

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

Decoded decode_ipv4(std::span<char> bytes, Extent extent, Packet& packet) {
  const char* ip = bytes.data();
  const size_t header_size = (get8(ip) & 15) * size_t{4};
  const size_t size = std::min<size_t>(get16(ip + 2), extent == Extent::whole ? SIZE_MAX : bytes.size());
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

Decoded decode_ipv6(std::span<char> bytes, Extent extent, Packet& packet) {
  const char* ip = bytes.data();
  const size_t size = std::min(ipv6_size + get16(ip + 4), extent == Extent::whole ? SIZE_MAX : bytes.size());
  if (size < ipv6_size || size > bytes.size()) {
    return Decoded::malformed;
  }
  packet.source = Address::from_v6(ip + 8);
  packet.destination = Address::from_v6(ip + 24);
  packet.payload = {ip + ipv6_size, size - ipv6_size};
  packet.offset = 0;
  packet.more_fragments = false;
  packet.header_size = ipv6_size;
  packet.protocol_at = 6;
  packet.protocol = static_cast<Protocol>(ip[6]);
  return packet.protocol == Protocol::udp || packet.protocol == Protocol::tcp ? Decoded::ip : skip_extensions(packet);
}

// Nothing names what follows the last label: IP, or an Ethernet pseudowire with or without a control word (RFC 4385 2).
// An Ethernet address may start like any of them, so the rest of each reading must make sense too.
EtherType guess_mpls_payload(std::span<char>& bytes) {
  constexpr size_t control_word_size = 4;
  const auto is_ethernet_at = [&](size_t at) {
    const uint16_t type = bytes.size() >= at + ethernet_size ? get16(&bytes[at + ethernet_size - 2]) : 0;
    return EtherType{type} == EtherType::ipv4 || EtherType{type} == EtherType::ipv6 || is_vlan_tag(type);
  };
  const int version = bytes.empty() ? 0 : get8(bytes.data()) >> 4;
  if (version == 0 && is_ethernet_at(control_word_size)) {
    bytes = bytes.subspan(control_word_size);
    return EtherType::ethernet;
  }
  // The minimum frame size and a check sequence may add to a packet's own length.
  constexpr size_t most_padding = 24;
  Packet trial;
  const bool is_whole = decode_ip(bytes, trial) == Decoded::ip && trial.size() + most_padding >= bytes.size();
  if ((version != 4 && version != 6) || (!is_whole && is_ethernet_at(0))) {
    return EtherType::ethernet;
  }
  return version == 4 ? EtherType::ipv4 : EtherType::ipv6;
}

// Removes one header that is not IP, and returns the type of what follows. Nothing if it is unknown or cut short.
std::optional<EtherType> remove_link_header(EtherType type, std::span<char>& bytes) {
  const auto remove = [&](size_t size) {
    const auto last_field = size <= bytes.size() ? std::optional{EtherType{get16(&bytes[size - 2])}} : std::nullopt;
    bytes = bytes.subspan(std::min(size, bytes.size()));
    return last_field;
  };
  switch (type) {
    case EtherType::ethernet:
      return remove(ethernet_size);
    case EtherType::vn_tag:
      return remove(6);
    case EtherType::e_tag:
      return remove(8);
    case EtherType::pppoe: {
      const auto protocol = static_cast<uint16_t>(remove(8).value_or(EtherType{}));
      return protocol == 0x21 ? EtherType::ipv4 : protocol == 0x57 ? EtherType::ipv6 : EtherType{};
    }
    case EtherType::mpls:
    case EtherType::mpls_multicast: {
      const auto label = remove(4);
      const bool is_last = label && (static_cast<uint16_t>(*label) & 0x100) != 0;
      return is_last ? guess_mpls_payload(bytes) : label ? type : EtherType{};
    }
    default:
      return is_vlan_tag(static_cast<uint16_t>(type)) ? remove(4) : std::nullopt;
  }
}

// `is_plain` says whether there were only VLAN tags before the IP header.
Decoded decode_link(EtherType type, std::span<char> bytes, Extent extent, Packet& packet, bool& is_plain) {
  for (int headers = 0; type != EtherType::ipv4 && type != EtherType::ipv6; ++headers) {
    const bool is_tag = is_vlan_tag(static_cast<uint16_t>(type));
    // A tag with VLAN 0 carries a priority only. Labels differ by direction, so they are no part of the scope.
    if (const uint32_t vlan = is_tag && bytes.size() >= 2 ? get16(bytes.data()) & 0xfff : 0; vlan != 0) {
      packet.scope = packet.scope * 4099 + vlan;
    }
    is_plain = is_plain && is_tag;
    const auto next = remove_link_header(type, bytes);
    if (!next) {
      return Decoded::other;
    }
    if (headers == max_link_headers) {
      return Decoded::malformed;
    }
    type = *next;
  }
  const Decoded decoded = decode_ip(bytes, packet, extent);
  return packet.v6 == (type == EtherType::ipv6) ? decoded : Decoded::malformed;
}

}  // namespace

Decoded decode_ip(std::span<char> bytes, Packet& packet, Extent extent) {
  if (bytes.size() < ipv4_size) {
    return Decoded::malformed;
  }
  packet.ip = bytes.data();
  packet.v6 = is_ipv6(packet.ip);
  if (packet.v6) {
    return decode_ipv6(bytes, extent, packet);
  }
  return get8(packet.ip) >> 4 == 4 ? decode_ipv4(bytes, extent, packet) : Decoded::malformed;
}

Decoded decode_frame(std::span<char> frame, Packet& packet, Extent extent) {
  if (frame.size() < ethernet_size) {
    return Decoded::other;
  }
  const EtherType type{get16(&frame[ethernet_size - 2])};
  bool is_plain = true;
  const Decoded decoded = decode_link(type, frame.subspan(ethernet_size), extent, packet, is_plain);
  packet.link_size = decoded == Decoded::ip && is_plain ? static_cast<uint16_t>(packet.ip - frame.data()) : 0;
  // A flow that is only read must share no state with one that is edited.
  packet.scope = is_plain ? packet.scope : ~packet.scope;
  return decoded;
}

Decoded decode_inner(EtherType type, std::span<char> bytes, Packet& packet, Extent extent) {
  bool is_plain = false;
  return decode_link(type, bytes, extent, packet, is_plain);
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
