// Finds what ESP with NULL encryption and GTP-U carry.
#pragma once

#include <optional>
#include <string_view>

#include "dataplane/packet/packet.h"

namespace sosgate {

constexpr uint16_t gtp_port = 2152;
constexpr uint16_t esp_in_udp_port = 4500;
constexpr size_t esp_header_size = 8;

struct EspContent {
  Protocol protocol;
  std::string_view payload;
};

// Nothing in a packet says whether it is encrypted, so this tries each ICV length and tests the trailer and the inner
// header for sense (RFC 5879 8.3). Nothing if the packet cannot be read.
std::optional<EspContent> unwrap_esp(std::string_view esp);

// Whether a UDP payload on port 4500 is ESP, and not IKE or a keep-alive (RFC 3948 2).
inline bool is_esp_in_udp(std::string_view payload) {
  return payload.size() > esp_header_size && get32(payload.data()) != 0;
}

// The user's IP packet in a G-PDU (TS 29.281 5). Empty for any other message.
std::string_view unwrap_gtp(std::string_view payload);

}  // namespace sosgate
