#include "dataplane/ip/hep.h"

#include "classifier/sip/start_line.h"
#include "dataplane/packet/packet.h"

namespace sosgate {
namespace {

// Agents give TLS and WebSocket numbers of their own, and all of those run over TCP.
Transport transport_of_hep(uint8_t protocol) {
  return Protocol{protocol} == Protocol::udp    ? Transport::udp
         : Protocol{protocol} == Protocol::sctp ? Transport::sctp
                                                : Transport::tcp;
}

Address hep_address(std::string_view bytes) {
  return bytes.size() == 4    ? Address::from_v4(bytes.data())
         : bytes.size() == 16 ? Address::from_v6(bytes.data())
                              : Address{};
}

// False if the chunk says that the payload is not SIP.
bool read_hep_chunk(HepChunk type, std::string_view value, HepCopy& copy) {
  constexpr std::string_view sip = "\1";
  const uint16_t port = value.size() == 2 ? get16(value.data()) : 0;
  switch (type) {
    case HepChunk::protocol:
      copy.envelope.transport = value.empty() ? Transport::udp : transport_of_hep(get8(value.data()));
      break;
    case HepChunk::ipv4_source:
    case HepChunk::ipv6_source:
      copy.envelope.source.address = hep_address(value);
      break;
    case HepChunk::ipv4_destination:
    case HepChunk::ipv6_destination:
      copy.envelope.destination.address = hep_address(value);
      break;
    case HepChunk::source_port:
      copy.envelope.source.port = port;
      break;
    case HepChunk::destination_port:
      copy.envelope.destination.port = port;
      break;
    case HepChunk::payload_type:
      return value == sip;
    case HepChunk::payload:
      copy.text = value;
      break;
  }
  return true;
}

std::optional<HepCopy> unwrap_hep3(std::string_view packet) {
  HepCopy copy;
  std::string_view chunks = after(before(packet, get16(&packet[4])), hep_header_size);
  while (chunks.size() >= hep_header_size) {
    const size_t size = get16(&chunks[4]);
    if (size < hep_header_size) {
      break;
    }
    const bool is_generic = get16(chunks.data()) == 0;  // Vendors number their own chunks.
    if (is_generic &&
        !read_hep_chunk(HepChunk{get16(&chunks[2])}, after(before(chunks, size), hep_header_size), copy)) {
      return std::nullopt;
    }
    copy.is_cut_short = size > chunks.size() && is_generic && HepChunk{get16(&chunks[2])} == HepChunk::payload;
    chunks = after(chunks, size);
  }
  return copy;
}

// A version, a header length, an address family, a protocol, two ports and two addresses.
std::optional<HepCopy> unwrap_old_hep(std::string_view packet) {
  constexpr size_t addresses_at = 8;
  const size_t address_size = packet[2] == 2 ? 4 : 16;
  const std::string_view rest = after(packet, addresses_at + 2 * address_size);
  // Version 2 adds a time and an agent's id, in a structure that some compilers pad from 10 bytes to 12.
  for (const size_t skipped : {packet[0] == 1 ? 0 : 10, 12}) {
    const std::string_view text = after(rest, skipped);
    if (sip::opens_message(text)) {
      const std::string_view addresses = after(packet, addresses_at);
      return HepCopy{{{hep_address(before(addresses, address_size)), get16(&packet[4])},
                      {hep_address(before(after(addresses, address_size), address_size)), get16(&packet[6])},
                      Side::unknown,
                      transport_of_hep(get8(&packet[3]))},
                     text};
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<HepCopy> unwrap_hep(std::string_view payload) {
  if (payload.size() < hep_header_size) {
    return std::nullopt;
  }
  if (payload.starts_with(hep3_magic)) {
    return unwrap_hep3(payload);
  }
  return payload[0] == 1 || payload[0] == 2 ? unwrap_old_hep(payload) : std::nullopt;
}

}  // namespace sosgate
