// Everything that leaves one worker: frames that go on, and frames that it makes.
#pragma once

#include <optional>

#include "dataplane/pipeline/arrival.h"

namespace sosgate {

struct Datagram {
  Protocol protocol;
  std::span<char> header;  // UDP or TCP, with a zero checksum.
  std::string_view payload;
  std::optional<Dscp> dscp;  // Else that of the headers.
  Urgency urgency = Urgency::emergency;
  size_t path_mtu = SIZE_MAX;  // If it may be below the port's.
};

class Outlet {
 public:
  Outlet(std::optional<Egress::Queue> access, std::optional<Egress::Queue> core, FramePool& pool, uint16_t mtu,
         Counters& counters)
      : egress_{Egress{access, counters}, Egress{core, counters}}, pool_(pool), mtu_(mtu), counters_(counters) {}

  void forward(FrameList& frames, PortRole arrived_at, Urgency urgency) {
    while (!frames.empty()) {
      egress(opposite(arrived_at)).send(frames.pop_front(), urgency);
    }
  }
  void forward(Frame frame, PortRole arrived_at) {
    egress(opposite(arrived_at)).send(std::move(frame), Urgency::ordinary);
  }
  void forward(std::span<rte_mbuf* const> frames, PortRole arrived_at) { egress(opposite(arrived_at)).send(frames); }
  void forward(Arrival& arrival) { forward(arrival.frames, arrival.port, arrival.urgency); }

  void absorb(FrameList& frames) {
    counters_.add(Counter::frames_absorbed, frames.size());
    frames.clear();
  }

  // Builds the frames, fragmented if need be, and sends all of them or none. It counts why not.
  bool send(const Headers& headers, const Datagram& datagram);

  void flush() {
    egress_[0].flush();
    egress_[1].flush();
  }
  bool has_backlog() const { return egress_[0].has_backlog() || egress_[1].has_backlog(); }
  size_t mtu() const { return mtu_; }

 private:
  Egress& egress(PortRole port) { return egress_[static_cast<size_t>(port)]; }
  bool send_whole(const Headers& headers, const Datagram& datagram);
  bool send_fragments(const Headers& headers, const Datagram& datagram, size_t mtu);
  uint32_t fresh_id(const Headers& headers);

  std::array<Egress, 2> egress_;
  FramePool& pool_;
  uint16_t mtu_;
  Counters& counters_;
  uint32_t last_id_ = static_cast<uint32_t>(hash_words(reinterpret_cast<uintptr_t>(this), 0));
};

}  // namespace sosgate
