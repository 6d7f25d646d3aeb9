#include "dataplane/kernel/packet_socket.h"

#include <linux/if_packet.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>

namespace sosgate {

// Without a protocol it receives nothing.
PacketSocket::PacketSocket(unsigned interface)
    : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  const sockaddr_ll address{.sll_family = AF_PACKET, .sll_ifindex = static_cast<int>(interface)};
  if (bind(socket_.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::system_error(errno, std::generic_category(), "a packet socket");
  }
}

size_t PacketSocket::send(std::span<rte_mbuf* const> frames) const {
  constexpr size_t most = 32;
  std::array<iovec, most> parts;
  std::array<mmsghdr, most> messages;
  size_t count = 0;
  for (; count < std::min(frames.size(), most) && frames[count]->nb_segs == 1; ++count) {
    const std::span<char> bytes = Frame::bytes_of(*frames[count]);
    parts[count] = {bytes.data(), bytes.size()};
    messages[count] = {{.msg_iov = &parts[count], .msg_iovlen = 1}};
  }
  return std::max(sendmmsg(socket_.number(), messages.data(), count, 0), 0);
}

}  // namespace sosgate
