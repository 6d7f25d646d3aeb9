#include "dataplane/dpdk/kernel_interface.h"

#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <netdb.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <memory>

namespace sosgate {

KernelInterface::KernelInterface(const std::string& name)
    : KernelInterface(name.size() < IFNAMSIZ ? if_nametoindex(name.c_str()) : 0) {}

KernelInterface::KernelInterface(unsigned index)
    : socket_(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)), index_(index) {}

// It goes by the index, which stays when the interface is renamed, and is not given to a successor.
std::string KernelInterface::name() const {
  ifreq request{};
  request.ifr_ifindex = static_cast<int>(index_);
  return ioctl(socket_.number(), SIOCGIFNAME, &request) == 0 ? request.ifr_name : "";
}

bool KernelInterface::exists() const { return !name().empty() || errno != ENODEV; }

bool KernelInterface::ask(unsigned long question, ifreq& request) const {
  return name().copy(request.ifr_name, IFNAMSIZ - 1) != 0 && ioctl(socket_.number(), question, &request) == 0;
}

bool KernelInterface::ask_ethtool(void* command) const {
  ifreq request{};
  request.ifr_data = static_cast<char*>(command);
  return ask(SIOCETHTOOL, request);
}

bool KernelInterface::has_flag(int flag) const {
  ifreq request{};
  return ask(SIOCGIFFLAGS, request) && (request.ifr_flags & flag) != 0;
}

bool KernelInterface::set_flag(int flag, bool is_set) const {
  ifreq request{};
  if (!ask(SIOCGIFFLAGS, request)) {
    return false;
  }
  const bool was_set = (request.ifr_flags & flag) != 0;
  request.ifr_flags ^= flag;
  return was_set == is_set || ask(SIOCSIFFLAGS, request);
}

bool KernelInterface::is_ethernet() const {
  ifreq request{};
  return ask(SIOCGIFHWADDR, request) && request.ifr_hwaddr.sa_family == ARPHRD_ETHER;
}

// The driver knows at once. IFF_RUNNING follows up to a second later.
bool KernelInterface::has_carrier() const {
  ethtool_value link{ETHTOOL_GLINK, 0};
  return ask_ethtool(&link) ? link.data != 0 : has_flag(IFF_RUNNING);
}

bool KernelInterface::has_lro() const {
  ethtool_value flags{ETHTOOL_GFLAGS, 0};
  return ask_ethtool(&flags) && (flags.data & ETH_FLAG_LRO) != 0;
}

std::string KernelInterface::address() const {
  ifaddrs* first = nullptr;
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> all{getifaddrs(&first) == 0 ? first : nullptr, freeifaddrs};
  const std::string own = name();
  for (const ifaddrs* each = all.get(); each != nullptr; each = each->ifa_next) {
    std::array<char, NI_MAXHOST> text{};
    if (each->ifa_name == own && each->ifa_addr != nullptr &&
        getnameinfo(each->ifa_addr, sizeof(sockaddr_in6), text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) == 0) {
      if (std::string found = text.data(); !found.starts_with("fe80:") && !found.starts_with("169.254.")) {
        return found;
      }
    }
  }
  return "";
}

uint16_t KernelInterface::mtu() const {
  ifreq request{};
  return ask(SIOCGIFMTU, request) ? static_cast<uint16_t>(std::min(request.ifr_mtu, 65535)) : 1500;
}

bool KernelInterface::set_mtu(int mtu) const {
  ifreq request{};
  request.ifr_mtu = mtu;
  return ask(SIOCSIFMTU, request);
}

bool KernelInterface::set_queue_length(int frames) const {
  ifreq request{};
  request.ifr_qlen = frames;
  return ask(SIOCSIFTXQLEN, request);
}

KernelInterface::Channels KernelInterface::channels() const {
  ethtool_channels answer{.cmd = ETHTOOL_GCHANNELS};
  ask_ethtool(&answer);
  return {answer.combined_count, answer.rx_count};
}

}  // namespace sosgate
