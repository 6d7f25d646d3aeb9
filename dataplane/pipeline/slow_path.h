// The path that any packet can take, one at a time: unwrap it, reassemble it, and hand it to its transport.
#pragma once

#include "dataplane/context/worker_context.h"
#include "dataplane/ip/fragments.h"
#include "dataplane/ip/hep_reader.h"
#include "dataplane/ip/tunnels.h"
#include "dataplane/sctp/sctp.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate {

class SlowPath {
 public:
  SlowPath(WorkerContext& context, Fragments& fragments, tcp::Tcp& tcp, Paging paging)
      : context_(context), fragments_(fragments), tcp_(tcp), sctp_(context, paging) {}

  // Frames that are still in `rx_frames` afterwards are for the caller to forward.
  void on_packet(Packet& packet, RxFrames& rx_frames);

  // For a frame of a capture that may have only the start of its packet.
  void on_partial_frame(std::span<char> frame, RxFrames& rx_frames);

  // Ends what has waited until `now`; with `never`, all of it.
  void expire(Time now) {
    fragments_.expire(now);
    sctp_.expire(now);
  }

 private:
  void on_fragment(const Packet& packet, RxFrames& rx_frames);
  void on_udp(Packet& packet, RxFrames& rx_frames);
  void on_esp(Packet& packet, std::string_view esp, RxFrames& rx_frames);
  void on_tunnel(const Packet& outer, const TunnelContent& content, RxFrames& rx_frames);

  UdpTunnel tunnel_of_datagram(const Packet& packet) const;
  FragmentAction judge_first_fragment(const Packet& packet, const RxFrames& rx_frames);
  FragmentAction judge_udp(const Packet& packet, const RxFrames& rx_frames);
  FragmentAction judge_esp(Packet packet, std::string_view esp, const RxFrames& rx_frames);

  WorkerContext& context_;
  Fragments& fragments_;
  tcp::Tcp& tcp_;
  sctp::Sctp sctp_;
  HepReader hep_{context_};
};

}  // namespace sosgate
