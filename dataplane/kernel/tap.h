// A TAP device through which one worker gets and sends one side's frames. It ends with the process.
//
// It has no offloads, so on a frame's way in the kernel cuts it to size, finishes its checksums and puts its VLAN tag
// back. A checksum that arrived wrong stays wrong.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "classifier/base/counters.h"
#include "dataplane/common/descriptor.h"
#include "dataplane/common/status.h"
#include "dataplane/dpdk/frame.h"
#include "dataplane/dpdk/kernel_interface.h"
#include "dataplane/kernel/heartbeat.h"
#include "dataplane/kernel/packet_socket.h"

namespace sosgate {

class alignas(64) Tap {
 public:
  static constexpr unsigned queue_length = 4096;

  // Frames leave by `way_out` where it takes them. Throws std::system_error.
  Tap(FramePool& pool, FramePool& large_pool, const Heartbeat& heartbeat, std::optional<PacketSocket> way_out);

  // These two are for the worker. While its heartbeat is overdue they drop every frame.
  size_t receive(std::span<rte_mbuf*> room);
  void send(std::span<rte_mbuf*> frames);

  int descriptor() const { return device_.number(); }
  const KernelInterface& interface() const { return interface_; }
  void add_counts(PortStatus& status) const;

 private:
  // False if no more is to be read in this burst.
  bool read_frame();
  bool take_in_halves(std::span<char> bytes);
  void keep(Frame frame) { frame ? arrived_.push_back(std::move(frame)) : missed_.add(); }

  Descriptor device_;
  KernelInterface interface_;
  FramePool& pool_;
  FramePool& large_pool_;
  const Heartbeat& heartbeat_;
  std::optional<PacketSocket> way_out_;
  std::vector<char> buffer_;  // A frame's size is known only once it has been read.
  FrameList arrived_;
  Tally frames_received_, bytes_received_, frames_sent_, bytes_sent_, missed_, send_errors_, stale_;
};

}  // namespace sosgate
