#include "control/io/udp_sender.h"

#include <fmt/core.h>
#include <netdb.h>
#include <sys/socket.h>

#include "control/io/log.h"

namespace sosgate {

UdpSender::UdpSender(HostPort target) : target_(std::move(target)) {
  loop_.post([this] { look_up(); });
  loop_.every(std::chrono::seconds{30}, [this] { look_up(); });
  loop_.start();
}

void UdpSender::look_up() {
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  const int error = getaddrinfo(target_.host.c_str(), std::to_string(target_.port).c_str(), &hints, &found);
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner{found, freeaddrinfo};
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    Descriptor opened{socket(each->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    if (opened && connect(opened.number(), each->ai_addr, each->ai_addrlen) == 0) {
      socket_ = std::move(opened);
      has_complained_ = false;
      return;
    }
  }
  if (!std::exchange(has_complained_, true)) {
    log_warning(fmt::format("cannot send to {}: {}", target_.text(), error != 0 ? gai_strerror(error) : cause_of()));
  }
}

void UdpSender::send(std::string datagram) {
  constexpr size_t max_waiting = 2048;
  if (waiting_ >= max_waiting) {
    ++lost_;
    return;
  }
  ++waiting_;
  loop_.post([this, bytes = std::move(datagram)] {
    // The ICMP error for an earlier datagram fails the next send, which then deserves a second try.
    const auto attempt = [&] { return ::send(socket_.number(), bytes.data(), bytes.size(), MSG_DONTWAIT) >= 0; };
    bool is_sent = attempt();
    if (!is_sent && errno == ECONNREFUSED) {
      ++lost_;
      is_sent = attempt();
    }
    ++(is_sent ? sent_ : lost_);
    --waiting_;
  });
}

}  // namespace sosgate
