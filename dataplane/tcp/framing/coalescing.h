// Joins the payloads of the segments that one write was cut into, by the rules of generic receive offload. A message
// that spans them is then read at once, with no reassembly and no frame held. The frames themselves stay as they are.
#pragma once

#include "dataplane/tcp/state/segment.h"

namespace sosgate::tcp {

struct Write {
  size_t segments;  // At least the first.
  size_t size;
};

constexpr size_t max_write_size = 16384;

Write find_rest_of_write(std::span<const Packet> packets, size_t header_size);

// `first` is the first packet's segment. The others count while they are of its connection, follow it in sequence, are
// no larger, and repeat its header. PSH or a smaller segment ends the write.
inline Write find_write(std::span<const Packet> packets, const Segment& first) {
  return first.payload.empty() || first.has(flag::psh) ? Write{1, first.payload.size()}
                                                       : find_rest_of_write(packets, first.header.size());
}

// The payloads of a write's packets. They are in the room if there are several.
std::string_view coalesce(std::span<const Packet> packets, size_t header_size, std::span<char, max_write_size> room);

}  // namespace sosgate::tcp
