#include "dataplane/pipeline/burst.h"

#include "classifier/base/prefetch.h"
#include "dataplane/packet/unwrap.h"

namespace sosgate {
namespace {

bool opens_datagram(const Packet& packet) {
  return packet.more_fragments && packet.offset == 0 && packet.protocol == Protocol::udp && !packet.is_authenticated &&
         packet.payload.size() >= udp_size && Headers::fit(packet);
}

bool completes(const Packet& first, const Packet& last) {
  return !last.more_fragments && last.offset == first.payload.size() && last.id == first.id &&
         last.protocol == first.protocol && last.source == first.source && last.destination == first.destination &&
         last.scope == first.scope && last.v6 == first.v6 && !last.is_authenticated &&
         first.size() + last.payload.size() <= UINT16_MAX;
}

}  // namespace

size_t Burst::size_for(std::span<rte_mbuf* const> waiting) {
  if (waiting.size() <= capacity) {
    return waiting.size();
  }
  // A guess, as in sort().
  const char* frame = Frame::bytes_of(*waiting[capacity - 1]).data();
  const char* ip = frame + usual_link_size(frame);
  const bool more_follow =
      is_ipv6(ip) ? Protocol{get8(ip + 6)} == Protocol::fragment && (ip[ipv6_size + 3] & 1) != 0 : (ip[6] & 0x20) != 0;
  return more_follow ? capacity - 1 : capacity;
}

// IPv4, IPv6, UDP, TCP and fragments come in any order. Taken group by group, they cost no mispredicted branch each.
void Burst::sort(std::span<rte_mbuf* const> frames, PortRole port, Fetcher coming) {
  coming.fetch_mbufs();
  // These bytes only suggest a group, so in a frame too short for them they may be whatever its buffer holds.
  PlaceBytes ether_types{};
  PlaceBytes fragment_signs{};
  PlaceBytes v4_protocols{};
  size_t bytes = 0;
  for (size_t place = 0; place < frames.size(); ++place) {
    const std::span<char> frame = frames_[place] = Frame::bytes_of(*frames[place]);
    link_sizes_[place] = static_cast<uint8_t>(usual_link_size(frame.data()));
    const char* ip = frame.data() + link_sizes_[place];
    ether_types[place] = get8(ip - 2);
    fragment_signs[place] = get8(ip + 6);  // IPv4's flags, and IPv6's next header.
    v4_protocols[place] = get8(ip + 9);
    bytes += frame.size();
  }
  coming.fetch_mbufs(most_in_flight);  // These may have been dropped.
  station_.counters.add(Counter::frames_received, frames.size());
  station_.counters.add(Counter::bytes_received, bytes);
  foreign = datagrams = pairs = segments = malformed = decoded_ = 0;
  if (station_.mode == Mode::bypass) {
    return;
  }

  const Places all = first_places(frames.size());
  const Places v6 = places_where(ether_types, [](Block each) { return each == 0x86; });
  const Places v4_openers = ~v6 & places_where(fragment_signs, Within<0x20, 0x3f>{});
  const Places v6_fragments = v6 & places_where(fragment_signs, AnyOf<char{44}>{});
  find_pairs((v4_openers | v6_fragments) & all >> 1, port);
  const Places rest = all & ~pairs & ~(pairs << 1);
  const Places tcp =
      (v6 & places_where(fragment_signs, AnyOf<char{6}>{})) | (~v6 & places_where(v4_protocols, AnyOf<char{6}>{}));
  if ((rest & tcp) != 0) {
    sort_segments<IpVersion::v4>(rest & tcp & ~v6, port, coming);
    sort_segments<IpVersion::v6>(rest & tcp & v6, port, coming);
  }
  sort_datagrams<IpVersion::v4>(rest & ~tcp & ~v6, port, coming);
  sort_datagrams<IpVersion::v6>(rest & ~tcp & v6, port, coming);

  sieve.sift(datagrams | pairs | segments, sides(port), station_.gate.policy());
  for_each_place(~rest, [&](size_t place) { coming.fetch_opening(place); });

  for_each_place(segments,
                 [&](size_t place) { likely_slots[place] = connections_.likely_slot(packets_[place].flow_hash); });
  // In a loop of their own, the misses in the TLB overlap.
  for_each_place(segments, [&](size_t place) { connections_.prefetch_key(likely_slots[place]); });
}

template <IpVersion Version>
void Burst::sort_datagrams(Places places, PortRole port, Fetcher coming) {
  Places found = places;
  for_each_place(places, [&](size_t place) {
    coming.fetch_opening(place);
    Packet packet;
    const bool is_whole = decode_usual_frame<Version>(frames_[place], link_sizes_[place], packet) &&
                          packet.protocol == Protocol::udp && packet.payload.size() == get16(packet.payload.data() + 4);
    if (is_whole && station_.has_sip_port(packet)) {
      put_in_sieve(place, packet, udp_size, port);
      return;
    }
    found &= ~(Places{1} << place);
    foreign |= Places{is_whole && !has_port(packet, gtp_port) && !has_port(packet, esp_in_udp_port)} << place;
  });
  datagrams |= found;
}

template <IpVersion Version>
void Burst::sort_segments(Places places, PortRole port, Fetcher coming) {
  Places found = places;
  for_each_place(places, [&](size_t place) {
    coming.fetch_opening(place);
    Packet& packet = packets_[place];
    if (!decode_usual_frame<Version>(frames_[place], link_sizes_[place], packet) || packet.protocol != Protocol::tcp ||
        packet.payload.size() < tcp::min_header_size || !station_.has_sip_port(packet)) {
      found &= ~(Places{1} << place);
      return;
    }
    packet.flow_hash = connections_.hash_of(packet);
    connections_.prefetch_buckets(packet.flow_hash);
    put_in_sieve(place, packet, (get8(&packet.payload[12]) >> 4) * size_t{4}, port);
    // Behind TCP's longer header, the start line runs into the third cache line.
    prefetch_line(frames_[place].data() + std::min(2 * cache_line, frames_[place].size()));
  });
  segments |= found;
  decoded_ |= found;
}

[[gnu::noinline, gnu::flatten]] void Burst::find_pairs(Places fragments, PortRole port) {
  for (; fragments != 0; fragments &= fragments - 1) {
    const size_t place = lowest_bit(fragments);
    const Packet* first = packet(place);
    if (first == nullptr || !opens_datagram(*first) || !station_.has_sip_port(*first)) {
      continue;
    }
    if (const Packet* last = packet(place + 1); last != nullptr && completes(*first, *last)) {
      pairs |= Places{1} << place;
      fragments &= ~(Places{2} << place);
      put_in_sieve(place, *first, udp_size, port);
      cells[place + 1] = cells[place];
      prefetch_line(frames_[place].data() + 2 * cache_line);
    }
  }
}

inline void Burst::put_in_sieve(size_t place, const Packet& packet, size_t header_size, PortRole port) {
  cells[place] = port == PortRole::access ? Watchlist::cell_of(packet.source) : Watchlist::cell_of(packet.destination);
  sieve.put(place, after(packet.payload, header_size));
}

Sieve::Sides Burst::sides(PortRole port) {
  if (station_.attachment == Attachment::wire) {
    return port == PortRole::access ? Sieve::Sides{.access = UINT32_MAX} : Sieve::Sides{.core = UINT32_MAX};
  }
  Sieve::Sides found;
  for_each_place(datagrams | pairs | segments, [&](size_t place) {
    const Side side = station_.side_of(*packet(place), port);
    found.access |= Places{side == Side::access} << place;
    found.core |= Places{side == Side::core} << place;
  });
  return found;
}

[[gnu::noinline, gnu::flatten]] bool Burst::decode(size_t place) {
  packets_[place] = {};
  const Decoded result = decode_frame(frames_[place], packets_[place]);
  decoded_ |= Places{result == Decoded::ip} << place;
  malformed |= Places{result == Decoded::malformed} << place;
  return result == Decoded::ip;
}

}  // namespace sosgate
