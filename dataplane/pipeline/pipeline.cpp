#include "dataplane/pipeline/pipeline.h"

#include "classifier/base/prefetch.h"
#include "dataplane/packet/unwrap.h"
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

void Pipeline::process(std::span<rte_mbuf* const> frames, PortRole port, Fetcher coming) {
  burst_.sort(frames, port, coming);

  const Places plain_pairs = burst_.pairs & burst_.sieve.plain();
  const Places plain = (burst_.datagrams & burst_.sieve.plain()) | plain_pairs | plain_pairs << 1;
  const bool is_reading = station_.mode != Mode::bypass;
  const Places swift = is_reading && station_.attachment == Attachment::wire ? plain : 0;
  const Places segments = is_reading ? burst_.segments : 0;
  Places passed = 0;

  if (const Places wanted = is_reading ? burst_.sieve.wanted() : 0; wanted != 0) {
    expect_phones(wanted, port);
  }

  constexpr size_t lead = 2;
  Places unfetched = (burst_.datagrams | burst_.pairs | burst_.segments) & ~swift;
  for (size_t place = 0; place < frames.size();) {
    for (; unfetched != 0 && lowest_bit(unfetched) <= place + lead; unfetched &= unfetched - 1) {
      look_ahead(lowest_bit(unfetched));
    }
    if (const size_t count = count_swift(place, swift); count != 0) {
      passed |= first_places(count) << place;
      station_.outlet.forward(frames.subspan(place, count), port);
      place += count;
    } else if (has(segments, place) &&
               tcp_.take_ordinary(*burst_.packet(place), burst_.likely_slots[place], needs_nothing(place, port))) {
      station_.outlet.forward(Frame{frames[place++]}, port);
    } else {
      place += serve(frames, place, port);
    }
  }
  station_.counters.add(Counter::sip_messages, std::popcount(passed & (burst_.datagrams | burst_.pairs)));
}

// How many frames from here on can leave at once. The watchlist is asked only now, because an earlier frame of the
// burst may have started a call.
[[gnu::always_inline]] inline size_t Pipeline::count_swift(size_t place, Places swift) const {
  const Watchlist& watchlist = station_.gate.watchlist();
  const size_t most = place + std::countr_one((swift | burst_.foreign) >> place);
  size_t end = place;
  while (end < most && (!watchlist.may_be_watched(burst_.cells[end]) || has(burst_.foreign, end))) {
    ++end;
  }
  return end - place;
}

void Pipeline::expect_phones(Places places, PortRole port) {
  std::array<const Address*, Burst::capacity> hops;
  size_t count = 0;
  for_each_place(places, [&](size_t place) {
    const Packet& packet = *burst_.packet(place);
    hops[count++] = port == PortRole::access ? &packet.source : &packet.destination;
  });
  station_.gate.expect({hops.data(), count});
}

[[gnu::always_inline]] inline void Pipeline::look_ahead(size_t place) {
  const std::string_view text = burst_.sieve.opening(place);
  if (has(burst_.segments, place)) {
    tcp_.table().prefetch_entry(burst_.likely_slots[place]);
    // TCP is framed by the whole head of each message. The body of a plain one is not read.
    const size_t usual_head = text.starts_with('S') ? 12 * cache_line : 22 * cache_line;
    prefetch(after(before(text, has(burst_.sieve.plain(), place) ? usual_head : 0), 96));
    return;
  }
  prefetch(after(text, 96));
}

inline bool Pipeline::needs_nothing(size_t place, PortRole port) {
  const bool is_plain = has(burst_.sieve.plain(), place);
  const Watchlist::Cell cell = burst_.cells[place];
  Watchlist& watchlist = station_.gate.watchlist();
  const bool is_on_wire = station_.attachment == Attachment::wire;
  if (is_on_wire && !watchlist.may_be_watched(cell)) {
    return is_plain;
  }
  if (!is_plain || (is_on_wire && !watchlist.is_watched(cell, station_.seconds))) {
    return is_plain;
  }
  const Packet& packet = *burst_.packet(place);
  const Transport transport = packet.protocol == Protocol::tcp ? Transport::tcp : Transport::udp;
  return station_.gate.is_of_no_concern(burst_.sieve.opening(place), station_.envelope_of(packet, port, transport));
}

// Returns how many frames it took.
size_t Pipeline::serve(std::span<rte_mbuf* const> frames, size_t place, PortRole port) {
  Arrival arrival{.frames = FrameList{Frame{frames[place]}},
                  .port = port,
                  .reach = station_.mode == Mode::enforce ? Reach::edit : Reach::read};
  Packet* packet = burst_.packet(place);
  const bool is_reading = station_.mode != Mode::bypass;
  const bool is_pair = is_reading && has(burst_.pairs, place) && !fragments_.has_part_of(*packet, port);
  const bool is_datagram = is_pair || (is_reading && has(burst_.datagrams, place));
  if (is_pair) {
    arrival.frames.push_back(Frame{frames[place + 1]});
  }
  arrival.is_candidate = is_datagram && has(burst_.sieve.candidates(), place);
  if (packet == nullptr) {
    Packet unsound;
    station_.counters.add(Counter::malformed_packet,
                          decode_frame(Frame::bytes_of(*frames[place]), unsound) == Decoded::malformed ? 1 : 0);
  } else if (is_datagram && needs_nothing(place, port)) {
    station_.counters.add(Counter::sip_messages);
  } else if (is_pair) {
    fragments_.join(*packet, *burst_.packet(place + 1), arrival, [&](Packet& whole) { on_udp(whole, arrival); });
  } else {
    on_packet(*packet, arrival);
  }
  station_.outlet.forward(arrival);
  return is_pair ? 2 : 1;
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
