#include "dataplane/tcp/framing/coalescing.h"

namespace sosgate::tcp {
namespace {

// All of it but the sequence number, PSH and the checksum. `other` is at least as long.
bool repeats_header(std::span<const char> header, const char* other) {
  constexpr uint64_t push = uint64_t{flag::psh} << 40;
  uint64_t differing = (load<uint32_t>(header.data()) ^ load<uint32_t>(other)) |
                       ((load<uint64_t>(&header[8]) ^ load<uint64_t>(other + 8)) & ~push);
  for (size_t at = min_header_size; at < header.size(); at += 4) {
    differing |= load<uint32_t>(&header[at]) ^ load<uint32_t>(other + at);
  }
  return differing == 0;
}

}  // namespace

Coalesced coalesce(std::span<const Packet> packets, const Segment& first, std::span<char> room) {
  const Packet& opener = packets.front();
  size_t count = 1;
  size_t size = first.payload.size();
  for (const Packet& packet : packets.subspan(1)) {
    const char* header = packet.payload.data();
    const std::string_view payload = after(packet.payload, first.header.size());
    if (packet.source != opener.source || packet.destination != opener.destination || packet.scope != opener.scope ||
        payload.empty() || payload.size() > first.payload.size() || size + payload.size() > room.size() ||
        Seq{get32(header + 4)} != first.seq + size || !repeats_header(first.header, header)) {
      break;
    }
    std::memcpy(&room[size], payload.data(), payload.size());
    size += payload.size();
    ++count;
    if ((header[13] & flag::psh) != 0 || payload.size() != first.payload.size()) {
      break;
    }
  }
  if (count == 1) {
    return {1, first.payload};
  }
  std::memcpy(room.data(), first.payload.data(), first.payload.size());
  return {count, {room.data(), size}};
}

}  // namespace sosgate::tcp
