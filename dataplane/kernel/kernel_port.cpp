#include "dataplane/kernel/kernel_port.h"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>

namespace sosgate {

KernelPort::KernelPort(const PortSpec& spec, PortRole side, Bypass& bypass, bool is_hosts_own)
    : Port(spec), interface_(spec.text), side_(side), bypass_(bypass), is_hosts_own_(is_hosts_own) {
  // A killed process may have left the interface down, for want of a link on the other.
  if (!is_hosts_own && !interface_.set_up(true)) {
    throw PortRefusal(spec.text, "it is down, and does not come up", fmt::format("run: ip link set {} up", spec.text));
  }
}

KernelPort::~KernelPort() {
  if (is_held_down()) {
    change_link(true);
  }
}

bool KernelPort::change_link(bool up) {
  const bool is_done = interface_.set_up(up);
  bypass_.note_link(side_, is_done ? !up : is_held_down());
  return is_done;
}

void KernelPort::start(uint16_t workers, uint16_t /*mtu*/, FramePool& pool, FramePool* large_pool) try {
  for (size_t worker = 0; worker < workers; ++worker) {
    // On the host, frames must pass the program on the TAP device, which gives them back their marks.
    const Tap& tap =
        taps_.emplace_back(pool, *large_pool, bypass_.heartbeat(worker),
                           is_hosts_own_ ? std::nullopt : std::make_optional<PacketSocket>(interface_.index()));
    bypass_.add_tap(side_, worker, tap.interface().index());
  }
} catch (const std::system_error& error) {
  throw PortRefusal(spec().text, fmt::format("its frames cannot be reached ({})", error.what()),
                    "load the module tun; in a container, add the device /dev/net/tun and CAP_NET_RAW");
}

size_t KernelPort::send(uint16_t queue, std::span<rte_mbuf*> frames) {
  taps_[queue].send(frames);
  return frames.size();
}

PortStatus KernelPort::status() const {
  PortStatus status{.name = spec().text, .link_up = has_link(), .held_down = is_held_down()};
  for (const Tap& tap : taps_) {
    tap.add_counts(status);
  }
  bypass_.add_counts(side_, status);
  return status;
}

const char* KernelPort::fate() const {
  if (!interface_.exists()) {
    return "was removed";
  }
  return std::ranges::all_of(taps_, [](const Tap& tap) { return tap.interface().is_up(); }) ? nullptr
                                                                                            : "has lost its TAP device";
}

}  // namespace sosgate
