// A burst's path through one worker. It is sorted first. Then, in order, the frames that need nothing leave at once,
// and each of the others goes the long way.
#pragma once

#include "dataplane/pipeline/burst.h"
#include "dataplane/pipeline/fragments.h"
#include "dataplane/pipeline/station.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate {

class Pipeline {
 public:
  Pipeline(Station& station, tcp::Ledger& ledger, Paging paging)
      : station_(station), fragments_(station, paging), tcp_(station, ledger, paging), burst_(station, tcp_.table()) {}

  // Takes the frames, at most Burst::capacity of them. It brings those of the next call into the cache.
  void process(std::span<rte_mbuf* const> frames, PortRole port, Fetcher coming);

  void run_timers() {
    fragments_.expire(station_.now);
    tcp_.run_timers();
  }
  // Lets everything that is held go as it came.
  void release_all() {
    fragments_.expire(never);
    tcp_.release_all();
  }

  const Fragments& fragments() const { return fragments_; }
  const tcp::Tcp& tcp() const { return tcp_; }

 private:
  size_t count_swift(size_t place, Places swift) const;
  void expect_phones(Places places, PortRole port);
  void look_ahead(std::span<rte_mbuf* const> frames, size_t place) const;
  bool needs_nothing(size_t place, PortRole port);
  size_t serve(std::span<rte_mbuf* const> frames, size_t place, PortRole port);

  void on_packet(Packet& packet, Arrival& arrival);
  void on_fragment(const Packet& packet, Arrival& arrival);
  void on_udp(Packet& packet, Arrival& arrival);
  void on_esp(Packet& packet, std::string_view esp, Arrival& arrival);
  void on_tunnel(const Packet& outer, std::string_view inner, Arrival& arrival);

  Want judge_first_fragment(const Packet& packet, const Arrival& arrival);
  Want judge_udp(const Packet& packet, const Arrival& arrival);
  Want judge_esp(Packet packet, std::string_view esp, const Arrival& arrival);

  Station& station_;
  Fragments fragments_;
  tcp::Tcp tcp_;
  Burst burst_;
};

}  // namespace sosgate
