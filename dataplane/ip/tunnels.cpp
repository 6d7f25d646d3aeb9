#include "dataplane/ip/tunnels.h"

#include "classifier/sip/start_line.h"

namespace sosgate {
namespace {

// Whichever IP version it is.
TunnelContent ip_content(std::string_view packet) {
  return {!packet.empty() && is_ipv6(packet.data()) ? EtherType::ipv6 : EtherType::ipv4, packet};
}

// Whether an IP header stands first, and gives its packet this size.
bool opens_ip_packet(std::string_view bytes, size_t size) {
  const char* ip = bytes.data();
  if (bytes.size() >= ipv6_size && is_ipv6(ip)) {
    return ipv6_size + get16(ip + 4) == size;
  }
  return bytes.size() >= ipv4_size && get8(ip) >> 4 == 4 && (get8(ip) & 15) >= 5 && get16(ip + 2) == size;
}

// A version, and the header's length in words: in the second byte in version 2, and in the second half-word in 3.
size_t gsmtap_header_size(std::string_view gsmtap) {
  if (gsmtap.size() < 4) {
    return 0;
  }
  return size_t{4} * (gsmtap[0] == 2 ? get8(&gsmtap[1]) : gsmtap[0] == 3 ? get16(&gsmtap[2]) : 0);
}

// The content without any traffic-flow padding, if its header agrees with its length.
std::optional<std::string_view> plausible_content(Protocol protocol, std::string_view content) {
  const char* header = content.data();
  size_t size = content.size();
  size_t least = 0;
  if (protocol == Protocol::udp && size >= udp_size) {
    size = get16(header + 4);
    least = udp_size;
  } else if (protocol == Protocol::tcp && size >= 20 && get8(header + 12) >= 0x50 && (header[12] & 0x0e) == 0 &&
             ((header[13] & 0x20) != 0 || get16(header + 18) == 0)) {
    least = tcp_header_size(header);
  } else if (protocol == Protocol::ipv4 && size >= ipv4_size && get8(header) >> 4 == 4) {
    size = get16(header + 2);
    least = ipv4_size;
  } else if (protocol == Protocol::ipv6 && size >= ipv6_size && is_ipv6(header)) {
    size = ipv6_size + get16(header + 4);
    least = ipv6_size;
  }
  return least != 0 && size >= least && size <= content.size() ? std::optional{before(content, size)} : std::nullopt;
}

// A test that the bytes at a wrong offset hardly ever pass.
bool is_exact_content(Protocol protocol, std::string_view content) {
  if (plausible_content(protocol, content).value_or("").size() != content.size() || content.empty()) {
    return false;
  }
  return protocol == Protocol::tcp ? get16(&content[18]) == 0
                                   : protocol == Protocol::udp || opens_ip_packet(content, content.size());
}

// An IV may pass for the start of a header, so an exact fit behind it comes first.
std::optional<std::string_view> content_with_or_without_iv(Protocol protocol, std::string_view body) {
  const std::string_view behind_iv = after(body, gmac_iv_size);
  if (is_exact_content(protocol, behind_iv)) {
    return behind_iv;
  }
  const auto content = plausible_content(protocol, body);
  return content ? content : plausible_content(protocol, behind_iv);
}

// The padding counts up from 1 (RFC 4303 2.4).
bool is_default_padding(std::string_view padding) {
  for (size_t at = 0; at < padding.size(); ++at) {
    if (get8(&padding[at]) != at + 1) {
      return false;
    }
  }
  return true;
}

// The user's IP packet in a G-PDU (TS 29.281 5). Empty for any other message.
std::string_view unwrap_gtp(std::string_view payload) {
  constexpr uint8_t g_pdu = 255;
  if (payload.size() < 12 || (payload[0] & 0xf0) != 0x30 || get8(&payload[1]) != g_pdu) {
    return {};
  }
  // Any of the three flags brings all the optional fields, but only the E flag makes the last one count.
  size_t at = (payload[0] & 0x07) != 0 ? 12 : 8;
  while ((payload[0] & 0x04) != 0 && payload[at - 1] != 0) {
    const size_t size = at < payload.size() ? get8(&payload[at]) * size_t{4} : 0;
    if (size == 0 || at + size > payload.size()) {
      return {};
    }
    at += size;
  }
  return after(payload, at);
}

// The last word has the frame's type, and a flag for 8 more bytes (draft-foschiano-erspan 4.3).
TunnelContent unwrap_erspan_3(std::string_view erspan) {
  constexpr int ip_frame = 2;
  if (erspan.size() < 12) {
    return {};
  }
  const std::string_view frame = after(erspan, (erspan[11] & 1) != 0 ? 20 : 12);
  return (erspan[10] >> 2 & 0x1f) == ip_frame ? ip_content(frame) : TunnelContent{EtherType::ethernet, frame};
}

// RFC 2784, RFC 2890. The flags for a checksum, a key and a sequence number each add a word.
TunnelContent unwrap_gre(std::string_view gre) {
  constexpr uint16_t routing_and_version = 0x4007;
  constexpr uint16_t erspan_1_or_2 = 0x88be;
  constexpr uint16_t erspan_3 = 0x22eb;
  if (gre.size() < 4 || (get16(gre.data()) & routing_and_version) != 0) {
    return {};
  }
  const std::string_view content = after(gre, 4 + 4 * std::popcount(get8(gre.data()) & 0xb0U));
  const uint16_t type = get16(&gre[2]);
  if (type == erspan_1_or_2) {
    // Type I has neither a sequence number nor a header of its own (draft-foschiano-erspan 4.1).
    return {EtherType::ethernet, after(content, (gre[0] & 0x10) != 0 ? 8 : 0)};
  }
  return type == erspan_3 ? unwrap_erspan_3(content) : TunnelContent{EtherType{type}, content};
}

// RFC 7348 5. In VXLAN-GPE, one more flag says that the fourth byte names the payload.
TunnelContent unwrap_vxlan(std::string_view vxlan) {
  constexpr std::array gpe_payloads{EtherType::ethernet, EtherType::ipv4, EtherType::ipv6,
                                    EtherType::ethernet, EtherType{},     EtherType::mpls};
  if (vxlan.size() < 8 || (vxlan[0] & 0x08) == 0) {
    return {};
  }
  const size_t payload = (vxlan[0] & 0x04) != 0 ? get8(&vxlan[3]) : 0;
  return {payload < gpe_payloads.size() ? gpe_payloads[payload] : EtherType{}, after(vxlan, 8), get32(&vxlan[4]) >> 8};
}

// RFC 8926 3.4. The first byte has the version, 0, and the length of the options in words.
TunnelContent unwrap_geneve(std::string_view geneve) {
  if (geneve.size() < 8 || get8(geneve.data()) >= 0x40) {
    return {};
  }
  return {EtherType{get16(&geneve[2])}, after(geneve, 8 + 4 * get8(geneve.data())), get32(&geneve[4]) >> 8};
}

// Version 1, a received or a sent frame, Ethernet. Then tags, of which padding and the end have no length.
TunnelContent unwrap_tzsp(std::string_view tzsp) {
  constexpr char padding = 0;
  constexpr char end = 1;
  if (tzsp.size() < 4 || !has_bits(tzsp.data(), 0xfffeffff, 0x01000001)) {
    return {};
  }
  std::string_view rest = after(tzsp, 4);
  while (rest.size() >= 2 && rest[0] != end) {
    rest = after(rest, rest[0] == padding ? 1 : 2 + get8(&rest[1]));
  }
  return {EtherType::ethernet, after(rest, 1)};
}

}  // namespace

std::optional<EspContent> unwrap_esp(std::string_view esp) {
  const std::string_view body = after(esp, esp_header_size);
  for (const size_t icv_size : {12, 16}) {
    if (body.size() < icv_size + 2) {
      break;
    }
    const size_t trailer = body.size() - icv_size - 2;
    const size_t padding = get8(&body[trailer]);
    const auto protocol = static_cast<Protocol>(body[trailer + 1]);
    if (padding > trailer || !is_default_padding(body.substr(trailer - padding, padding))) {
      continue;
    }
    const std::string_view clear = before(body, trailer - padding);
    if (const auto content = icv_size == gmac_icv_size ? content_with_or_without_iv(protocol, clear)
                                                       : plausible_content(protocol, clear)) {
      return EspContent{protocol, *content};
    }
  }
  return std::nullopt;
}

std::optional<EspContent> unwrap_partial_esp(std::string_view esp) {
  constexpr size_t shortest_tcp_header = 20;
  for (const size_t iv_size : {size_t{0}, gmac_iv_size}) {
    const std::string_view content = after(esp, esp_header_size + iv_size);
    if (sip::opens_message(after(content, udp_size))) {
      return EspContent{Protocol::udp, content};
    }
    if (content.size() > shortest_tcp_header && tcp_header_size(content.data()) >= shortest_tcp_header &&
        sip::opens_message(after(content, tcp_header_size(content.data())))) {
      return EspContent{Protocol::tcp, content};
    }
  }
  return std::nullopt;
}

UdpTunnel guess_udp_tunnel(std::string_view datagram) {
  const std::string_view payload = after(datagram, udp_size);
  const size_t size = get16(&datagram[4]) - udp_size;
  if (opens_ip_packet(payload, size)) {
    return UdpTunnel::ip;
  }
  if (const size_t header = gsmtap_header_size(payload);
      header != 0 && opens_ip_packet(after(payload, header), size - header)) {
    return UdpTunnel::gsmtap;
  }
  return unwrap_hep(payload) ? UdpTunnel::hep : UdpTunnel::none;
}

TunnelContent unwrap_ip(const Packet& packet) {
  switch (packet.protocol) {
    case Protocol::ipv4:
    case Protocol::ipv6:
      return ip_content(packet.payload);
    case Protocol::gre:
      return unwrap_gre(packet.payload);
    case Protocol::mpls:
      return {EtherType::mpls, packet.payload};
    default:
      return {};
  }
}

TunnelContent unwrap_udp(UdpTunnel tunnel, std::string_view payload) {
  switch (tunnel) {
    case UdpTunnel::gtp:
      return ip_content(unwrap_gtp(payload));
    case UdpTunnel::vxlan:
      return unwrap_vxlan(payload);
    case UdpTunnel::geneve:
      return unwrap_geneve(payload);
    case UdpTunnel::gre:  // RFC 8086.
      return unwrap_gre(payload);
    case UdpTunnel::mpls:  // RFC 7510.
      return {EtherType::mpls, payload};
    case UdpTunnel::tzsp:
      return unwrap_tzsp(payload);
    case UdpTunnel::ip:
      return ip_content(payload);
    case UdpTunnel::gsmtap:
      return ip_content(after(payload, gsmtap_header_size(payload)));
    default:
      return {};
  }
}

}  // namespace sosgate
