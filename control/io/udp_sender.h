// Sends datagrams to one host from a thread of its own, so that a slow name server delays nobody.
#pragma once

#include <atomic>
#include <string>

#include "control/io/event_loop.h"
#include "control/io/host_port.h"
#include "dataplane/common/descriptor.h"

namespace sosgate {

class UdpSender {
 public:
  explicit UdpSender(HostPort target);

  // The datagram is lost if too many are waiting, or the host cannot be reached.
  void send(std::string datagram);

  uint64_t sent() const { return sent_; }
  uint64_t lost() const { return lost_; }

 private:
  void look_up();

  HostPort target_;
  Descriptor socket_;
  bool has_complained_ = false;
  std::atomic<size_t> waiting_{0};
  std::atomic<uint64_t> sent_{0};
  std::atomic<uint64_t> lost_{0};
  EventLoop loop_{"udp"};
};

}  // namespace sosgate
