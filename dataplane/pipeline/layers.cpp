// The long way, which any packet can take: unwrap, put together, hand to UDP or TCP.
#include "dataplane/packet/unwrap.h"
#include "dataplane/pipeline/pipeline.h"
#include "dataplane/pipeline/udp.h"

namespace sosgate {
namespace {

constexpr uint8_t max_tunnel_depth = 4;

bool may_carry_sip(Protocol protocol) {
  switch (protocol) {
    case Protocol::udp:
    case Protocol::tcp:
    case Protocol::esp:
    case Protocol::ipv4:
    case Protocol::ipv6:
    case Protocol::authentication:
    case Protocol::destination_options:
      return true;
    default:
      return false;
  }
}

}  // namespace

void Pipeline::on_packet(Packet& packet, Arrival& arrival) {
  if (packet.is_authenticated) {
    arrival.seal(Reach::dscp);
  }
  if (station_.mode == Mode::bypass && (packet.protocol != Protocol::tcp || arrival.form == Arrival::Form::sealed)) {
    return;
  }
  if (packet.is_fragment() && may_carry_sip(packet.protocol)) {
    on_fragment(packet, arrival);
    return;
  }
  switch (packet.protocol) {
    case Protocol::udp:
      on_udp(packet, arrival);
      break;
    case Protocol::tcp:
      tcp_.on_segment(packet, arrival);
      break;
    case Protocol::esp:
      on_esp(packet, packet.payload, arrival);
      break;
    case Protocol::ipv4:
    case Protocol::ipv6:
      on_tunnel(packet, packet.payload, arrival);
      break;
    case Protocol::sctp:
      station_.counters.add(Counter::sctp);
      break;
    default:
      break;
  }
}

inline void Pipeline::on_udp(Packet& packet, Arrival& arrival) {
  const size_t size = packet.payload.size() >= udp_size ? get16(packet.payload.data() + 4) : 0;
  if (size < udp_size || size > packet.payload.size()) {
    station_.counters.add(Counter::malformed_packet);
    return;
  }
  packet.payload = before(packet.payload, size);
  const std::string_view content = after(packet.payload, udp_size);
  // Under ESP the ports are negotiated, so any may be SIP.
  if (station_.has_sip_port(packet) || arrival.is_protected) {
    on_sip_datagram(station_, packet, arrival);
  } else if (has_port(packet, gtp_port)) {
    on_tunnel(packet, unwrap_gtp(content), arrival);
  } else if (has_port(packet, esp_in_udp_port) && is_esp_in_udp(content)) {
    on_esp(packet, content, arrival);
  }
}

void Pipeline::on_esp(Packet& packet, std::string_view esp, Arrival& arrival) {
  const auto content = unwrap_esp(esp);
  station_.counters.add(content ? Counter::esp_read : Counter::esp_encrypted);
  if (content) {
    packet.protocol = content->protocol;
    packet.payload = content->payload;
    arrival.seal(Reach::dscp);
    arrival.is_protected = true;
    on_packet(packet, arrival);
  }
}

void Pipeline::on_tunnel(const Packet& outer, std::string_view inner, Arrival& arrival) {
  if (inner.empty()) {
    return;
  }
  if (++arrival.depth > max_tunnel_depth) {
    station_.counters.add(Counter::tunnel_too_deep);
    return;
  }
  Packet packet;
  packet.scope = static_cast<uint32_t>(hash_words(outer.source.hash() + outer.destination.hash(), outer.scope));
  if (decode_ip(writable(inner), packet) != Decoded::ip) {
    station_.counters.add(Counter::malformed_packet);
    return;
  }
  station_.counters.add(Counter::tunnel_packets);
  arrival.seal(Reach::read);
  arrival.is_protected = false;
  on_packet(packet, arrival);
}

void Pipeline::on_fragment(const Packet& packet, Arrival& arrival) {
  const Want want = packet.offset == 0 ? judge_first_fragment(packet, arrival) : Want::unknown;
  fragments_.add(packet, arrival, want, [&](Packet& whole) { on_packet(whole, arrival); });
}

Want Pipeline::judge_first_fragment(const Packet& packet, const Arrival& arrival) {
  Want want = Want::read;
  if (packet.protocol == Protocol::udp && packet.payload.size() >= udp_size) {
    want = judge_udp(packet, arrival);
  } else if (packet.protocol == Protocol::tcp) {
    want = tcp_.judge_first_fragment(packet, arrival);
  } else if (packet.protocol == Protocol::esp) {
    want = judge_esp(packet, packet.payload, arrival);
  } else if (packet.protocol == Protocol::destination_options) {
    want = Want::hold;  // They hide the protocol, and are rare enough to wait.
  }
  return want == Want::hold && arrival.reach == Reach::read ? Want::read : want;
}

Want Pipeline::judge_udp(const Packet& packet, const Arrival& arrival) {
  const std::string_view content = after(packet.payload, udp_size);
  if (!station_.has_sip_port(packet)) {
    if (has_port(packet, esp_in_udp_port) && is_esp_in_udp(content)) {
      return judge_esp(packet, content, arrival);
    }
    return has_port(packet, gtp_port) ? Want::read : Want::pass;
  }
  const Need need = station_.gate.need(content, station_.envelope_of(packet, arrival.port, Transport::udp));
  if (need <= Need::nothing) {
    station_.counters.add(need == Need::nothing ? Counter::sip_messages : Counter::malformed_sip);
    return Want::pass;
  }
  return need == Need::read ? Want::read : Want::hold;
}

// The protocol is in the trailer, which is in the last fragment. So this tries the payload as UDP and as TCP.
Want Pipeline::judge_esp(Packet packet, std::string_view esp, const Arrival& arrival) {
  constexpr size_t shortest_start_line = 16;
  packet.payload = after(esp, esp_header_size);
  if (packet.payload.size() < tcp::max_header_size + shortest_start_line) {
    return Want::read;
  }
  const Envelope envelope = station_.envelope_of(packet, arrival.port, Transport::udp);
  const auto is_wanted_after = [&](size_t header_size) {
    return station_.gate.need(after(packet.payload, header_size), envelope) == Need::hold;
  };
  return is_wanted_after(udp_size) || is_wanted_after((get8(&packet.payload[12]) >> 4) * size_t{4}) ? Want::hold
                                                                                                    : Want::read;
}

}  // namespace sosgate
