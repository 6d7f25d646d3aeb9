#include "dataplane/pipeline/pipeline.h"

#include "dataplane/packet/unwrap.h"
#include "dataplane/pipeline/udp.h"

namespace sosgate {
namespace {

constexpr uint8_t max_tunnel_depth = 4;

bool has_port(const Packet& packet, uint16_t port) {
  return get16(packet.payload.data()) == port || get16(packet.payload.data() + 2) == port;
}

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

[[gnu::always_inline]] inline void prefetch_lines(const char* bytes, size_t from, size_t to) {
  for (size_t at = from; at < to; at += RTE_CACHE_LINE_SIZE) {
    __builtin_prefetch(bytes + at);
  }
}

// The headers and most start lines.
constexpr size_t opening_size = 2 * RTE_CACHE_LINE_SIZE;

}  // namespace

// Nearly all the time goes on cache misses, so each stage asks for what the next will read, for the whole burst.
void Pipeline::process(std::span<rte_mbuf* const> burst, PortRole port) {
  size_t bytes = 0;
  for (const rte_mbuf* mbuf : burst) {
    prefetch_lines(Frame::bytes_of(*mbuf).data(), 0, opening_size);
    bytes += mbuf->data_len;
  }
  station_.counters.add(Counter::frames_received, burst.size());
  station_.counters.add(Counter::bytes_received, bytes);

  for (size_t at = 0; at < burst.size(); ++at) {
    decode(*burst[at], packets_[at]);
  }

  constexpr size_t lead = 3;
  for (size_t at = 0; at < std::min(lead, burst.size()); ++at) {
    look_ahead(packets_[at], port);
  }
  const Reach reach = station_.mode == Mode::enforce ? Reach::edit : Reach::read;
  for (size_t at = 0; at < burst.size(); ++at) {
    if (at + lead < burst.size()) {
      look_ahead(packets_[at + lead], port);
    }
    Arrival arrival{.frames = FrameList{Frame{burst[at]}}, .port = port, .reach = reach};
    if (packets_[at].ip != nullptr) {
      on_packet(packets_[at], arrival);
    }
    station_.outlet.forward(arrival);
  }
}

// Leaves `ip` null in a frame that has no sound IP packet.
[[gnu::flatten]] inline void Pipeline::decode(const rte_mbuf& mbuf, Packet& packet) {
  packet = {};
  if (const Decoded decoded = decode_frame(Frame::bytes_of(mbuf), packet); decoded != Decoded::ip) {
    station_.counters.add(Counter::malformed_packet, decoded == Decoded::malformed ? 1 : 0);
    packet.ip = nullptr;
  } else if (packet.protocol == Protocol::tcp && !packet.is_fragment() &&
             packet.payload.size() >= tcp::min_header_size) {
    packet.flow_hash = tcp_.expect(packet);
  }
}

[[gnu::always_inline]] inline void Pipeline::look_ahead(const Packet& packet, PortRole port) const {
  if (packet.ip == nullptr || packet.offset != 0 || packet.payload.size() < udp_size ||
      !station_.has_sip_port(packet)) {
    return;
  }
  station_.gate.expect(port == PortRole::access ? packet.source : packet.destination);
  const char* frame = packet.ip - packet.link_size;
  const size_t size = packet.link_size + packet.size();
  if (packet.flow_hash != 0) {
    tcp_.table().prefetch_entry(packet.flow_hash);
  }
  // TCP is framed by its whole head. Over UDP from the core, a 2xx is searched for CSeq and an INVITE for Priority.
  const std::string_view text = after(packet.payload, udp_size);
  size_t read = opening_size + RTE_CACHE_LINE_SIZE;
  if (packet.flow_hash != 0 ||
      (port == PortRole::core && (text.starts_with("INVITE") || text.starts_with("MESSAGE")))) {
    read = size;
  } else if (text.starts_with("SIP/2.0 ")) {
    read = port == PortRole::core && after(text, 8).starts_with('2') ? 512 : 0;
  }
  prefetch_lines(frame, opening_size, std::min(size, read));
}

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
