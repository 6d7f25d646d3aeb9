#include "dataplane/pipeline/burst.h"

#include "classifier/base/blocks.h"
#include "classifier/base/prefetch.h"
#include "dataplane/ip/tunnels.h"

namespace sosgate {
namespace {

// False for media, pings and most else that is not SIP.
bool may_be_text(std::string_view payload) {
  constexpr size_t shortest_message = 16;
  return payload.size() >= shortest_message && static_cast<uint8_t>(payload.front() - '\n') <= '~' - '\n';
}

// Whether a UDP datagram holds neither SIP nor a tunnel. Every start line has the slash of "SIP/2.0".
[[gnu::noinline]] bool is_foreign(const char* data, size_t size) {
  const std::string_view datagram{data, size};
  const std::string_view content = after(datagram, udp_size);
  return (!may_be_text(content) || find_any<'/'>(content) == npos) && !is_tunnel_port({.payload = datagram});
}

bool opens_datagram(const Packet& packet) {
  return packet.offset == 0 && packet.protocol == Protocol::udp && packet.payload.size() >= udp_size;
}

bool completes(const Packet& first, const Packet& last) {
  return !last.more_fragments && last.offset == first.payload.size() && last.id == first.id &&
         last.protocol == first.protocol && last.source == first.source && last.destination == first.destination &&
         last.scope == first.scope && first.size() + last.payload.size() <= UINT16_MAX;
}

// A guess, as in sort(), at whether more fragments of its datagram follow, or more segments of its write.
bool is_continued(std::span<const char> frame) {
  constexpr size_t smallest_full_segment = 256;
  const char* ip = frame.data() + usual_link_size(frame.data());
  const bool v6 = is_ipv6(ip);
  const Protocol protocol{get8(ip + (v6 ? 6 : 9))};
  if (protocol == Protocol::tcp) {
    return frame.size() >= smallest_full_segment && (ip[(v6 ? ipv6_size : ipv4_size) + 13] & tcp::flag::psh) == 0;
  }
  return v6 ? protocol == Protocol::fragment && (ip[ipv6_size + 3] & 1) != 0 : (ip[6] & 0x20) != 0;
}

}  // namespace

size_t Burst::size_for(std::span<rte_mbuf* const> waiting) {
  if (waiting.size() <= capacity) {
    return waiting.size();
  }
  for (size_t size = capacity; size > capacity * 3 / 4; --size) {
    if (!is_continued(Frame::bytes_of(*waiting[size - 1]))) {
      return size;
    }
  }
  return capacity;
}

// IPv4, IPv6, UDP, TCP and fragments come in any order. Taken group by group, they cost no mispredicted branch each.
void Burst::sort(std::span<rte_mbuf* const> frames, PortRole port, Prefetcher coming) {
  // These bytes only suggest a group, so in a frame too short for them they may be whatever its buffer holds.
  BurstBytes ether_types{};
  BurstBytes fragment_signs{};
  BurstBytes v4_protocols{};
  size_t bytes = 0;
  for (size_t index = 0; index < frames.size(); ++index) {
    const std::span<char> frame = frames_[index] = Frame::bytes_of(*frames[index]);
    link_sizes_[index] = static_cast<uint8_t>(usual_link_size(frame.data()));
    const char* ip = frame.data() + link_sizes_[index];
    ether_types[index] = get8(ip - 2);
    fragment_signs[index] = get8(ip + 6);  // IPv4's flags, and IPv6's next header.
    v4_protocols[index] = get8(ip + 9);
    bytes += frame.size();
  }
  context_.counters.add(Counter::frames_received, frames.size());
  context_.counters.add(Counter::bytes_received, bytes);
  foreign = datagrams = pairs = segments = malformed = decoded_ = 0;
  prefilter.clear();
  if (context_.mode == Mode::bypass || context_.settings.short_cuts == ShortCuts::off) {
    return;
  }

  const BurstMask all = first_bits(frames.size());
  const BurstMask v6 = mask_where(ether_types, [](Block each) { return each == 0x86; });
  const BurstMask v4_openers = ~v6 & mask_where(fragment_signs, Within<0x20, 0x3f>{});
  const BurstMask v6_fragments = v6 & mask_where(fragment_signs, AnyOf<char{44}>{});
  find_pairs<IpVersion::v4>(v4_openers & all >> 1, port, coming);
  find_pairs<IpVersion::v6>(v6_fragments & all >> 1, port, coming);
  const BurstMask rest = all & ~pairs & ~(pairs << 1);
  const BurstMask tcp =
      (v6 & mask_where(fragment_signs, AnyOf<char{6}>{})) | (~v6 & mask_where(v4_protocols, AnyOf<char{6}>{}));
  // Only the slow path tells made-up sequence numbers from real ones.
  if ((rest & tcp) != 0 && !context_.observes_capture()) {
    sort_segments<IpVersion::v4>(rest & tcp & ~v6, coming);
    sort_segments<IpVersion::v6>(rest & tcp & v6, coming);
  }
  sort_datagrams<IpVersion::v4>(rest & ~tcp & ~v6, port, coming);
  sort_datagrams<IpVersion::v6>(rest & ~tcp & v6, port, coming);
  coming.fetch_from(frames.size());
  foreign = context_.attachment == Attachment::capture ? 0 : foreign;  // There a tunnel may be on any port.

  prefilter.begin(datagrams | pairs, sides(port));
  for_each_bit(segments, [&](size_t index) {
    packets_[index].likely_slot = connections_.likely_slot(packets_[index].flow_hash);
  });
  queue_payloads(frames, port, coming);
  prefilter.run();
  // In a loop of their own, the misses in the TLB overlap.
  for_each_bit(segments, [&](size_t index) { connections_.prefetch_key(packets_[index].likely_slot); });
}

// A segment is read whole, which takes about as long as memory does to deliver it. On trunks with little else,
// the two overlap fully only if it is asked for a burst ahead.
void Burst::queue_payloads(std::span<rte_mbuf* const> frames, PortRole port, Prefetcher coming) {
  const rte_mbuf*& queued_from = queued_from_[static_cast<size_t>(port)];
  if (std::exchange(queued_from, nullptr) != frames.front()) {
    for_each_bit(segments,
                 [&](size_t index) { context_.prefetches.add(after(packets_[index].payload, 2 * cache_line)); });
  }
  if (context_.is_behind && !coming.empty() && static_cast<size_t>(std::popcount(segments)) > frames.size() * 7 / 8) {
    queued_from = coming.frames().front();
    for (const rte_mbuf* each : coming.frames()) {
      const std::span<char> frame = Frame::bytes_of(*each);
      context_.prefetches.add(after({frame.data(), frame.size()}, 2 * cache_line));
    }
  }
}

template <IpVersion Version>
void Burst::sort_datagrams(BurstMask mask, PortRole port, Prefetcher coming) {
  datagrams |= mask;
  for_each_bit(mask, [&](size_t index) {
    coming.fetch(index);
    Packet packet;
    const bool is_whole = decode_usual_frame<Version>(frames_[index], link_sizes_[index], packet) &&
                          packet.protocol == Protocol::udp && packet.payload.size() == get16(packet.payload.data() + 4);
    if (is_whole && may_be_text(after(packet.payload, udp_size)) && context_.has_sip_port(packet)) [[likely]] {
      put_in_prefilter<Version>(index, packet, port);
    } else {
      datagrams &= ~(BurstMask{1} << index);
      foreign |= BurstMask{is_whole && is_foreign(packet.payload.data(), packet.payload.size())} << index;
    }
  });
}

template <IpVersion Version>
void Burst::sort_segments(BurstMask mask, Prefetcher coming) {
  segments |= mask;
  for_each_bit(mask, [&](size_t index) {
    coming.fetch(index);
    Packet& packet = packets_[index];
    if (!decode_usual_frame<Version>(frames_[index], link_sizes_[index], packet) || packet.protocol != Protocol::tcp ||
        packet.payload.size() < tcp::min_header_size || !context_.has_sip_port(packet)) {
      segments &= ~(BurstMask{1} << index);
      return;
    }
    packet.flow_hash = connections_.hash_of(packet);
    connections_.prefetch_buckets(packet.flow_hash);
    // Behind TCP's longer header, the start line runs into the third cache line.
    prefetch_line(frames_[index].data() + std::min(2 * cache_line, frames_[index].size()));
  });
  decoded_ |= segments;
}

template <IpVersion Version>
void Burst::find_pairs(BurstMask fragments, PortRole port, Prefetcher coming) {
  for (; fragments != 0; fragments &= fragments - 1) {
    const size_t index = lowest_bit(fragments);
    Packet first;
    Packet last;
    if (decode_usual_fragment<Version>(frames_[index], link_sizes_[index], first) && opens_datagram(first) &&
        decode_usual_fragment<Version>(frames_[index + 1], link_sizes_[index + 1], last) && completes(first, last) &&
        context_.has_sip_port(first)) {
      pairs |= BurstMask{1} << index;
      fragments &= ~(BurstMask{2} << index);
      put_in_prefilter<Version>(index, first, port);
      prefilter.put_second_fragment(index, last.payload);
      coming.fetch(index);
      coming.fetch(index + 1);
      prefetch_line(frames_[index].data() + 2 * cache_line);
    }
  }
}

template <IpVersion Version>
void Burst::put_in_prefilter(size_t index, const Packet& packet, PortRole port) {
  // The destination follows the source, so a choice between them needs no copy of either.
  const size_t end = port == PortRole::access ? 0 : 1;
  const Address hop = Version == IpVersion::v6 ? Address::from_v6(packet.ip + 8 + 16 * end)
                                               : Address::from_v4(packet.ip + 12 + 4 * end);
  prefilter.put(index, after(packet.payload, udp_size), hop.hash());
}

Prefilter::Sides Burst::sides(PortRole port) {
  if (context_.attachment == Attachment::wire) {
    return port == PortRole::access ? Prefilter::Sides{.access = ~BurstMask{0}}
                                    : Prefilter::Sides{.core = ~BurstMask{0}};
  }
  Prefilter::Sides found;
  for_each_bit(datagrams | pairs, [&](size_t index) {
    const Side side = context_.side_of(*packet(index), port);
    found.access |= BurstMask{side == Side::access} << index;
    found.core |= BurstMask{side == Side::core} << index;
  });
  return found;
}

// The frame has passed these checks in sort(), which kept no packet because most are never asked for.
template <IpVersion Version>
void Burst::decode_sorted(size_t index) {
  Packet& packet = packets_[index];
  packet.flow_hash = 0;
  if (!(has(datagrams, index) ? decode_usual_frame<Version>(frames_[index], link_sizes_[index], packet)
                              : decode_usual_fragment<Version>(frames_[index], link_sizes_[index], packet))) {
    __builtin_unreachable();
  }
}

[[gnu::noinline, gnu::flatten]] bool Burst::decode(size_t index) {
  if (has(datagrams | pairs | pairs << 1, index)) {
    decoded_ |= BurstMask{1} << index;
    is_ipv6(frames_[index].data() + link_sizes_[index]) ? decode_sorted<IpVersion::v6>(index)
                                                        : decode_sorted<IpVersion::v4>(index);
    return true;
  }
  packets_[index] = {};
  const Decoded result = decode_frame(frames_[index], packets_[index]);
  decoded_ |= BurstMask{result == Decoded::ip} << index;
  malformed |= BurstMask{result == Decoded::malformed} << index;
  return result == Decoded::ip;
}

}  // namespace sosgate
