// The frames that one port has just delivered, sorted by what they hold. Nothing here changes a frame or a table.
#pragma once

#include "classifier/gate/sieve.h"
#include "dataplane/pipeline/fetcher.h"
#include "dataplane/pipeline/station.h"
#include "dataplane/tcp/table.h"

namespace sosgate {

class Burst {
 public:
  static constexpr size_t capacity = Sieve::capacity;

  Burst(const Station& station, const tcp::ConnectionTable& connections)
      : station_(station), connections_(connections) {}

  // How many of these frames to sort at once. Two fragments in a row stay together.
  static size_t size_for(std::span<rte_mbuf* const> waiting);

  // Takes at most `capacity` frames, and meanwhile fetches the coming ones. In the bypass mode it only counts them.
  void sort(std::span<rte_mbuf* const> frames, PortRole port, Fetcher coming);

  // Null if the frame has no sound IP packet.
  Packet* packet(size_t place) { return has(decoded_, place) || decode(place) ? &packets_[place] : nullptr; }

  // A frame that is in none of these has an unusual shape, or is on another port.
  Places foreign = 0;    // UDP datagrams that hold neither SIP nor a tunnel.
  Places datagrams = 0;  // Whole UDP datagrams on a SIP port.
  Places pairs = 0;      // The first of two fragments in a row that make such a datagram.
  Places segments = 0;   // TCP segments on a SIP port.

  Places malformed = 0;  // Among those for which packet() has returned null.

  // These are set only for datagrams, pairs and segments, and `cells` also for the second of a pair.
  Sieve sieve;
  std::array<Watchlist::Cell, capacity> cells{};  // Of the address on the access side of a wire.
  std::array<size_t, capacity> likely_slots{};    // Of the segments' connections.

 private:
  template <IpVersion Version>
  [[gnu::noinline, gnu::flatten]] void sort_datagrams(Places places, PortRole port, Fetcher coming);
  template <IpVersion Version>
  [[gnu::noinline, gnu::flatten]] void sort_segments(Places places, PortRole port, Fetcher coming);
  void find_pairs(Places fragments, PortRole port);
  void put_in_sieve(size_t place, const Packet& packet, size_t header_size, PortRole port);
  Sieve::Sides sides(PortRole port);
  bool decode(size_t place);

  const Station& station_;
  const tcp::ConnectionTable& connections_;
  std::array<std::span<char>, capacity> frames_;
  PlaceBytes link_sizes_{};
  std::array<Packet, capacity> packets_;
  Places decoded_ = 0;
};

}  // namespace sosgate
