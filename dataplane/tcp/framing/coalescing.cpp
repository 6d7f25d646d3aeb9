#include "dataplane/tcp/framing/coalescing.h"

namespace sosgate::tcp {
namespace {

// All of it but the sequence number, PSH and the checksum. `other` is at least as long.
bool repeats_header(std::string_view header, const char* other) {
  constexpr uint64_t push = uint64_t{flag::psh} << 40;
  uint64_t differing = (load<uint32_t>(header.data()) ^ load<uint32_t>(other)) |
                       ((load<uint64_t>(&header[8]) ^ load<uint64_t>(other + 8)) & ~push);
  for (size_t at = min_header_size; at < header.size(); at += 4) {
    differing |= load<uint32_t>(&header[at]) ^ load<uint32_t>(other + at);
  }
  return differing == 0;
}

}  // namespace

[[gnu::noinline]] Write find_rest_of_write(std::span<const Packet> packets, size_t header_size) {
  const Packet& opener = packets.front();
  const std::string_view first_header = before(opener.payload, header_size);
  const Seq first_seq{get32(&first_header[4])};
  const size_t full_size = opener.payload.size() - header_size;
  Write write{1, full_size};
  for (const Packet& packet : packets.subspan(1)) {
    const char* header = packet.payload.data();
    const size_t size = after(packet.payload, header_size).size();
    if (packet.source != opener.source || packet.destination != opener.destination || packet.scope != opener.scope ||
        size == 0 || size > full_size || write.size + size > max_write_size ||
        Seq{get32(header + 4)} != first_seq + write.size || !repeats_header(first_header, header)) {
      break;
    }
    write = {write.segments + 1, write.size + size};
    if ((header[13] & flag::psh) != 0 || size != full_size) {
      break;
    }
  }
  return write;
}

std::string_view coalesce(std::span<const Packet> packets, size_t header_size, std::span<char, max_write_size> room) {
  if (packets.size() == 1) {
    return after(packets.front().payload, header_size);
  }
  size_t size = 0;
  for (const Packet& packet : packets) {
    const std::string_view payload = after(packet.payload, header_size);
    std::memcpy(&room[size], payload.data(), payload.size());
    size += payload.size();
  }
  return {room.data(), size};
}

}  // namespace sosgate::tcp
