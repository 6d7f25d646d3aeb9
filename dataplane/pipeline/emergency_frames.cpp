#include "dataplane/pipeline/emergency_frames.h"

#include "classifier/sip/framer.h"
#include "dataplane/tcp/state/segment.h"

namespace sosgate {

bool EmergencyFrames::contains(const Packet& packet, PortRole port) {
  constexpr uint32_t most_further_frames = 8;
  const bool is_tcp = packet.protocol == Protocol::tcp;
  if ((!is_tcp && packet.protocol != Protocol::udp) || packet.payload.size() < (packet.offset == 0 ? udp_size : 0)) {
    return false;
  }
  const uint32_t id_or_ports = packet.is_fragment() ? packet.id : load<uint32_t>(packet.payload.data());
  const uint64_t key = packet.source.hash(packet.destination.hash(id_or_ports));
  Continuation& continuation = continuations_[key % continuations_.size()];
  if (packet.offset == 0 && opens_emergency(packet, port)) {
    continuation = {key, is_tcp || packet.is_fragment() ? most_further_frames : 0};
    return true;
  }
  const bool is_continued = continuation.key == key && continuation.frames_left != 0;
  continuation.frames_left -= is_continued ? 1 : 0;
  return is_continued;
}

bool EmergencyFrames::opens_emergency(const Packet& packet, PortRole port) const {
  if (packet.protocol == Protocol::udp) {
    return context_.inspector.may_be_emergency(after(packet.payload, udp_size),
                                               context_.envelope_of(packet, port, Transport::udp));
  }
  if (packet.payload.size() < tcp::min_header_size) {
    return false;
  }
  const Envelope envelope = context_.envelope_of(packet, port, Transport::tcp);
  const sip::Framer lost{};
  std::string_view bytes = after(packet.payload, tcp_header_size(packet.payload.data()));
  for (; !(bytes = after(bytes, lost.find_message(bytes))).empty(); bytes = after(bytes, bytes.find('\n'))) {
    if (context_.inspector.may_be_emergency(bytes, envelope)) {
      return true;
    }
  }
  return false;
}

}  // namespace sosgate
