// Sends frames out of an interface, a burst with one system call. That costs a good deal less than a TAP device does.
#pragma once

#include <span>

#include "dataplane/common/descriptor.h"
#include "dataplane/dpdk/frame.h"

namespace sosgate {

class PacketSocket {
 public:
  explicit PacketSocket(unsigned interface);

  // How many of the first frames it has sent. It refuses some that the interface would take, such as a full-sized one
  // with two tags, and all while many wait in the interface's queue. The frames stay the caller's.
  size_t send(std::span<rte_mbuf* const> frames) const;

 private:
  Descriptor socket_;
};

}  // namespace sosgate
