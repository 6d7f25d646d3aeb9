#include "dataplane/dpdk/port_spec.h"

#include <fmt/core.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <rte_pci.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <stdexcept>

namespace sosgate {
namespace {

[[noreturn]] void refuse(const PortSpec& spec, const std::string& cause) {
  throw std::runtime_error(fmt::format("cannot open port {}: {}", spec.text, cause));
}

class Interface {
 public:
  explicit Interface(const std::string& name) { name.copy(request_.ifr_name, IFNAMSIZ - 1); }
  Interface(const Interface&) = delete;
  ~Interface() { close(socket_); }

  bool is_up() { return ask(SIOCGIFFLAGS) && (request_.ifr_flags & IFF_UP) != 0; }
  uint16_t mtu() { return ask(SIOCGIFMTU) ? static_cast<uint16_t>(std::min(request_.ifr_mtu, 65535)) : 1500; }
  ethtool_channels channels() {
    ethtool_channels answer{.cmd = ETHTOOL_GCHANNELS};
    ask_ethtool(&answer);
    return answer;
  }

  Spreading spreading() {
    Spreading found{.udp_fields = {hashed_fields(UDP_V4_FLOW), hashed_fields(UDP_V6_FLOW)},
                    .tcp_fields = {hashed_fields(TCP_V4_FLOW), hashed_fields(TCP_V6_FLOW)}};
    // The first answer has the sizes. In the second, the table and the key follow the header.
    ethtool_rxfh sizes{.cmd = ETHTOOL_GRSSH};
    ask_ethtool(&sizes);
    constexpr size_t header_words = sizeof sizes / sizeof(uint32_t);
    std::vector<uint32_t> answer(header_words + sizes.indir_size + sizes.key_size);
    std::memcpy(answer.data(), &sizes, sizeof sizes);
    if (ask_ethtool(answer.data())) {
      constexpr uint8_t toeplitz = 1;
      std::memcpy(&sizes, answer.data(), sizeof sizes);
      const uint32_t* table = answer.data() + header_words;
      const auto* key = reinterpret_cast<const uint8_t*>(table + sizes.indir_size);
      found.table.assign(table, table + sizes.indir_size);
      found.key.assign(key, key + (sizes.hfunc == toeplitz ? sizes.key_size : 0));
    }
    return found;
  }

 private:
  bool ask(unsigned long question) { return ioctl(socket_, question, &request_) == 0; }
  bool ask_ethtool(void* command) {
    request_.ifr_data = static_cast<char*>(command);
    return ask(SIOCETHTOOL);
  }
  uint64_t hashed_fields(uint32_t flow_type) {
    ethtool_rxnfc answer{.cmd = ETHTOOL_GRXFH, .flow_type = flow_type};
    return ask_ethtool(&answer) ? answer.data : 0;
  }

  int socket_ = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  ifreq request_{};
};

void resolve_pci(PortSpec& spec, const rte_pci_addr& address) {
  namespace fs = std::filesystem;
  std::array<char, 32> name{};
  rte_pci_device_name(&address, name.data(), name.size());
  spec.kind = PortSpec::Kind::pci;
  spec.device = name.data();
  const fs::path folder = fs::path{"/sys/bus/pci/devices"} / spec.device;
  std::error_code ignored;
  if (!fs::exists(folder, ignored)) {
    refuse(spec, "there is no such PCI device; dpdk-devbind.py --status lists them");
  }
  // Mellanox's ports stay with their kernel driver.
  const std::string driver = fs::read_symlink(folder / "driver", ignored).filename();
  if (driver != "vfio-pci" && driver != "igb_uio" && driver != "uio_pci_generic" && !driver.starts_with("mlx")) {
    refuse(spec, fmt::format("it is bound to {}; run: modprobe vfio-pci && dpdk-devbind.py --bind=vfio-pci {}",
                             driver.empty() ? "no driver" : driver, spec.device));
  }
}

void resolve_kernel(PortSpec& spec) {
  constexpr uint16_t max_xdp_mtu = 3000;  // A frame must fit one page, with DPDK's and XDP's headroom.
  if (spec.text.size() >= IFNAMSIZ || if_nametoindex(spec.text.c_str()) == 0) {
    refuse(spec, "there is no such interface; give a name from `ip link`, a PCI address, or a DPDK vdev (net_...)");
  }
  const int probe = socket(AF_XDP, SOCK_RAW | SOCK_CLOEXEC, 0);
  if (probe < 0) {
    refuse(spec, errno == EPERM ? "AF_XDP needs root, or CAP_NET_RAW, CAP_NET_ADMIN, CAP_SYS_ADMIN and CAP_IPC_LOCK"
                                : "this kernel has no AF_XDP; bind the port to vfio-pci and give its PCI address");
  }
  close(probe);
  Interface interface{spec.text};
  if (!interface.is_up()) {
    refuse(spec, fmt::format("it is down; run: ip link set {} up", spec.text));
  }
  spec.kind = PortSpec::Kind::kernel;
  const ethtool_channels channels = interface.channels();
  spec.queues = static_cast<uint16_t>(std::max(1U, channels.combined_count + channels.rx_count));
  if (spec.queues > std::max(1U, channels.combined_count)) {
    refuse(spec, fmt::format("AF_XDP's driver cannot read its {} separate receive queues; run: ethtool -L {} {}",
                             channels.rx_count, spec.text, channels.combined_count != 0 ? "rx 0 tx 0" : "rx 1 tx 1"));
  }
  spec.spreading = interface.spreading();
  spec.mtu = interface.mtu();
  if (spec.mtu > max_xdp_mtu) {
    refuse(spec, fmt::format("AF_XDP takes an MTU of up to {} and it has {}; run: ip link set {} mtu 1500", max_xdp_mtu,
                             spec.mtu, spec.text));
  }
  spec.device = fmt::format("net_af_xdp{}", if_nametoindex(spec.text.c_str()));
  spec.arguments = fmt::format("iface={},queue_count={}", spec.text, spec.queues);
}

}  // namespace

PortSpec PortSpec::resolve(const std::string& text) {
  const size_t comma = std::min(text.find(','), text.size());
  PortSpec spec{Kind::vdev, text, text.substr(0, comma), text.substr(std::min(comma + 1, text.size()))};
  if (rte_pci_addr address{}; rte_pci_addr_parse(spec.device.c_str(), &address) == 0) {
    resolve_pci(spec, address);
  } else if (if_nametoindex(text.c_str()) != 0 || (!text.starts_with("net_") && !text.starts_with("eth_"))) {
    resolve_kernel(spec);
  }
  return spec;
}

}  // namespace sosgate
