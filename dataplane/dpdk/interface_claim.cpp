#include "dataplane/dpdk/interface_claim.h"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "dataplane/dpdk/port_refusal.h"

namespace sosgate {

// An abstract socket's name belongs to the network namespace, as the interface's index does.
InterfaceClaim::InterfaceClaim(const std::string& interface, unsigned index)
    : name_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_un name{.sun_family = AF_UNIX};
  fmt::format_to(&name.sun_path[1], "sosgate/interface/{}", index);
  const auto* address = reinterpret_cast<const sockaddr*>(&name);
  if (bind(name_.number(), address, sizeof name) == 0) {
    listen(name_.number(), SOMAXCONN);
    return;
  }
  // Any user can take the name, so only root and our own user are believed.
  const Descriptor caller{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)};
  ucred holder{};
  socklen_t size = sizeof holder;
  if (connect(caller.number(), address, sizeof name) == 0 &&
      getsockopt(caller.number(), SOL_SOCKET, SO_PEERCRED, &holder, &size) == 0 &&
      (holder.uid == 0 || holder.uid == geteuid())) {
    throw PortRefusal(interface, "another sosgate is using it", fmt::format("stop process {} first", holder.pid));
  }
}

}  // namespace sosgate
