// Exchanges datagrams with any number of hosts, on an event loop. It opens no socket until it sends.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "control/io/event_loop.h"
#include "control/io/host_port.h"

namespace sosgate {

// All of it is for the loop's thread.
class UdpClient {
 public:
  using Receive = std::function<void(std::string_view datagram)>;
  // Gets the address and the port that the datagram leaves from.
  using Write = std::function<std::string(const HostPort& source)>;

  UdpClient(EventLoop& loop, Receive receive);
  ~UdpClient();

  // A name is looked up in the background, and again every 30 s. A datagram that cannot be sent yet is lost.
  void send(const HostPort& target, const Write& write);

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sosgate
