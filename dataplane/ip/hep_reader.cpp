#include "dataplane/ip/hep_reader.h"

#include "dataplane/ip/hep.h"
#include "dataplane/ip/read_only.h"

namespace sosgate {

void HepReader::on_datagram(std::string_view payload, PortRole port, Extent extent) {
  auto copy = unwrap_hep(payload);
  if (!copy) {
    return;
  }
  if (copy->text.empty() || (copy->is_cut_short && !context_.observes_capture())) {
    context_.counters.add(Counter::malformed_packet);
    return;
  }
  context_.counters.add(Counter::tunnel_packets);
  copy->envelope.from = context_.side_of({.destination = copy->envelope.destination.address}, port);
  if (copy->is_cut_short || extent == Extent::partial) {
    read_opening(context_, copy->text, copy->envelope);
  } else {
    read_only(context_, copy->text, copy->envelope);
  }
}

bool HepReader::on_segment(const Packet& packet, PortRole port) {
  const char* header = packet.payload.data();
  constexpr size_t shortest_header = 20;
  if (packet.payload.size() <= shortest_header || !is_hep_port(get16(header + 2))) {
    return false;
  }
  const std::string_view bytes = after(packet.payload, tcp_header_size(header));
  const bool opens_packet = bytes.starts_with(hep3_magic);
  const uint32_t seq = get32(header + 4);
  const uint64_t flow = hash_words(packet.source.hash(packet.scope), packet.destination.hash(get32(header)));
  Stream* stream = std::ranges::find(streams_, flow, &Stream::flow);
  if (stream == streams_.end()) {
    if (!opens_packet) {
      return false;
    }
    stream = std::ranges::min_element(streams_, {}, &Stream::last_seen);
    context_.counters.add(Counter::tcp_table_full, stream->kept != 0 ? 1 : 0);
    *stream = {flow, seq};
  }
  stream->last_seen = context_.now;
  // A little behind is a repeat. Far behind is a new connection between the same ports.
  constexpr uint32_t longest_window = 1 << 24;
  uint32_t repeated = stream->next - seq;
  if (repeated > longest_window && !bytes.empty()) {
    context_.counters.add(Counter::tcp_gap);
    stream->kept = 0;
    repeated = 0;
  }
  if (repeated < bytes.size()) {
    stream->next = seq + static_cast<uint32_t>(bytes.size());
    read_stream(*stream, after(bytes, repeated), port);
  }
  return true;
}

void HepReader::read_stream(Stream& stream, std::string_view bytes, PortRole port) {
  char* room = &room_[static_cast<size_t>(&stream - streams_.data()) * room_for_each];
  while (!bytes.empty()) {
    const size_t wanted = stream.kept < hep_header_size ? hep_header_size : get16(room + 4);
    const size_t count = bytes.copy(room + stream.kept, wanted - stream.kept);
    bytes.remove_prefix(count);
    stream.kept += count;
    if (stream.kept < wanted) {
      return;
    }
    const std::string_view kept{room, stream.kept};
    if (!kept.starts_with(hep3_magic) || get16(room + 4) <= hep_header_size) {
      context_.counters.add(Counter::tcp_framing_lost);
      stream.kept = 0;
      return;
    }
    if (wanted != hep_header_size) {
      on_datagram(kept, port);
      stream.kept = 0;
    }
  }
}

}  // namespace sosgate
