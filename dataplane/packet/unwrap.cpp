#include "dataplane/packet/unwrap.h"

namespace sosgate {
namespace {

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
    least = (get8(header + 12) >> 4) * size_t{4};
  } else if (protocol == Protocol::ipv4 && size >= ipv4_size && get8(header) >> 4 == 4) {
    size = get16(header + 2);
    least = ipv4_size;
  } else if (protocol == Protocol::ipv6 && size >= ipv6_size && is_ipv6(header)) {
    size = ipv6_size + get16(header + 4);
    least = ipv6_size;
  }
  return least != 0 && size >= least && size <= content.size() ? std::optional{before(content, size)} : std::nullopt;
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
    if (const auto content = plausible_content(protocol, before(body, trailer - padding))) {
      return EspContent{protocol, *content};
    }
  }
  return std::nullopt;
}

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

}  // namespace sosgate
