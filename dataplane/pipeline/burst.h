// The frames that one port has just delivered, sorted by what they hold. Nothing here changes a frame or a table.
#pragma once

#include "classifier/prefilter/prefilter.h"
#include "dataplane/context/worker_context.h"
#include "dataplane/pipeline/prefetcher.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate {

class Burst {
 public:
  static constexpr size_t capacity = Prefilter::capacity;

  Burst(WorkerContext& context, const tcp::ConnectionTable& connections)
      : prefilter(context.prefetches, context.inspector), context_(context), connections_(connections) {}

  // How many of these frames to sort at once. The fragments of a datagram, and the segments of a
  // write, stay together.
  static size_t size_for(std::span<rte_mbuf* const> waiting);

  // Takes at most `capacity` frames, and meanwhile fetches the coming ones. In the bypass mode, and with the
  // short cuts off, it only counts them, and all take the slow path.
  void sort(std::span<rte_mbuf* const> frames, PortRole port, Prefetcher coming);

  // Null if the frame has no sound IP packet.
  Packet* packet(size_t index) { return has(decoded_, index) || decode(index) ? &packets_[index] : nullptr; }

  // The segment at this place, and those that follow it at once.
  std::span<const Packet> segments_from(size_t index) const {
    return {&packets_[index], static_cast<size_t>(std::countr_one(segments >> index))};
  }

  // A frame that is in none of these has an unusual shape, or is on another port.
  BurstMask foreign = 0;    // UDP datagrams that hold neither SIP nor a tunnel.
  BurstMask datagrams = 0;  // Whole UDP datagrams on a SIP port.
  BurstMask pairs = 0;      // The first of two fragments in a row that make such a datagram.
  BurstMask segments = 0;   // TCP segments on a SIP port.

  BurstMask malformed = 0;  // Among those for which packet() has returned null.

  // It is set only for datagrams and pairs.
  Prefilter prefilter;

 private:
  template <IpVersion Version>
  [[gnu::noinline, gnu::flatten]] void sort_datagrams(BurstMask mask, PortRole port, Prefetcher coming);
  template <IpVersion Version>
  [[gnu::noinline, gnu::flatten]] void sort_segments(BurstMask mask, Prefetcher coming);
  template <IpVersion Version>
  [[gnu::noinline, gnu::flatten]] void find_pairs(BurstMask fragments, PortRole port, Prefetcher coming);
  template <IpVersion Version>
  void put_in_prefilter(size_t index, const Packet& packet, PortRole port);
  template <IpVersion Version>
  void decode_sorted(size_t index);
  void queue_payloads(std::span<rte_mbuf* const> frames, PortRole port, Prefetcher coming);
  Prefilter::Sides sides(PortRole port);
  bool decode(size_t index);

  WorkerContext& context_;
  const tcp::ConnectionTable& connections_;
  std::array<std::span<char>, capacity> frames_;
  BurstBytes link_sizes_{};
  std::array<Packet, capacity> packets_;
  BurstMask decoded_ = 0;
  std::array<const rte_mbuf*, 2> queued_from_{};  // By port, the first of the frames that have been asked for ahead.
};

}  // namespace sosgate
