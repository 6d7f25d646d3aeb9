// Reads HEP, in which SIP servers and capture agents send copies of their messages to a collector such as Homer.
#pragma once

#include <optional>
#include <string_view>

#include "classifier/sessions/transport.h"

namespace sosgate {

constexpr uint16_t hep_port = 9060;
constexpr std::string_view hep3_magic = "HEP3";
constexpr size_t hep_header_size = 6;  // Of a version 3 packet, and of each of its chunks.

// Collectors listen on the usual port and the next few.
constexpr bool is_hep_port(uint16_t port) { return port >= hep_port && port < hep_port + 4; }

enum class HepChunk : uint16_t {
  protocol = 2,
  ipv4_source = 3,
  ipv4_destination = 4,
  ipv6_source = 5,
  ipv6_destination = 6,
  source_port = 7,
  destination_port = 8,
  payload_type = 11,
  payload = 15,
};

struct HepCopy {
  Envelope envelope;          // Its side is unknown.
  std::string_view text;      // Empty if it is compressed, or cut off.
  bool is_cut_short = false;  // The packet ends inside the text.
};

// Versions 1 to 3. Nothing if it is not HEP, or carries something else than SIP.
std::optional<HepCopy> unwrap_hep(std::string_view payload);

}  // namespace sosgate
