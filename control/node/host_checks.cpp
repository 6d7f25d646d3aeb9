#include "control/node/host_checks.h"

#include <fmt/core.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <filesystem>

#include "classifier/state/call.h"
#include "control/files.h"
#include "control/io/descriptor.h"

namespace sosgate {
namespace {

namespace fs = std::filesystem;

// In the kernel's notation, as in 0,2-5.
bool cpu_list_has(std::string_view list, unsigned cpu) {
  while (!list.empty()) {
    const std::string_view range = before(list, list.find(','));
    const auto first = parse_number<unsigned>(before(range, range.find('-')));
    const auto last = parse_number<unsigned>(after(range, range.find('-') + 1));
    if (first && last && *first <= cpu && cpu <= *last) {
      return true;
    }
    list = after(list, range.size() + 1);
  }
  return false;
}

// The offloads that merge frames or take their tags, by their names in ethtool -K.
std::string harmful_offloads(const std::string& interface) {
  const Descriptor probe{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  const auto ask = [&](uint32_t question) {
    ethtool_value value{question, 0};
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&value);
    return ioctl(probe.number(), SIOCETHTOOL, &request) == 0 ? value.data : 0;
  };
  const uint32_t flags = ask(ETHTOOL_GFLAGS);
  return fmt::format("{}{}{}{}", ask(ETHTOOL_GGRO) != 0 ? " gro off" : "",
                     (flags & ETH_FLAG_LRO) != 0 ? " lro off" : "", ask(ETHTOOL_GTSO) != 0 ? " tso off" : "",
                     (flags & ETH_FLAG_RXVLAN) != 0 ? " rxvlan off" : "");
}

class HostChecks {
 public:
  HostChecks(const Settings& settings, fs::path root) : settings_(settings), root_(std::move(root)) {
    for (const std::string& port : {settings.access_port, settings.core_port}) {
      check_port(port);
    }
    if (settings.access_port.empty()) {
      expect(false, Fitness::warning, "ports", "none is given", "add --config, or --access and --core");
    }
    check_hugepages();
    check_memory();
    check_workers();
  }

  std::vector<Finding> findings;

 private:
  std::string read(const fs::path& path) const { return std::string{trim(read_file(root_ / path).value_or(""))}; }
  bool has(const fs::path& path) const {
    std::error_code ignored;
    return fs::exists(root_ / path, ignored);
  }
  uint64_t meminfo(std::string_view key) const {
    const std::string text = read("proc/meminfo");
    const size_t at = text.find(key);
    const std::string_view rest = at == npos ? "" : trim_left(after(text, at + key.size()));
    return parse_number<uint64_t>(before(rest, rest.find_first_of(" \n"))).value_or(0);
  }

  void expect(bool holds, Fitness otherwise, const std::string& topic, const std::string& text,
              const std::string& mend) {
    findings.push_back({holds ? Fitness::ok : otherwise, topic, text, holds ? "" : mend});
  }

  void check_port(const std::string& port) {
    if (port.empty()) {
      return;
    }
    std::string address = std::ranges::count(port, ':') == 1 ? "0000:" + port : port;
    std::ranges::transform(address, address.begin(), to_lower);
    const fs::path device = fs::path{"sys/bus/pci/devices"} / before(address, address.find(','));
    if (has(fs::path{"sys/class/net"} / port)) {
      check_interface(port);
    } else if (has(device)) {
      check_pci(device);
    } else {
      const bool is_virtual = port.starts_with("net_") || port.starts_with("eth_");
      expect(is_virtual, Fitness::failure, port, is_virtual ? "a DPDK virtual device" : "no such interface or device",
             "give a name from `ip link`, or an address from `dpdk-devbind.py --status`");
    }
  }

  void check_pci(const fs::path& device) {
    const std::string address = device.filename();
    std::error_code ignored;
    const std::string driver = fs::read_symlink(root_ / device / "driver", ignored).filename();
    const bool keeps_driver = driver.starts_with("mlx");
    const bool is_uio = driver == "igb_uio" || driver == "uio_pci_generic";
    expect(driver == "vfio-pci" || keeps_driver || is_uio, Fitness::failure, address,
           "bound to " + (driver.empty() ? "no driver" : driver),
           "modprobe vfio-pci && dpdk-devbind.py --bind=vfio-pci " + address);
    if (!keeps_driver) {
      const bool has_iommu = has(device / "iommu_group");
      expect(has_iommu, is_uio ? Fitness::warning : Fitness::failure, address,
             has_iommu ? "in an IOMMU group" : "in no IOMMU group",
             "turn on VT-d or AMD-Vi in the firmware, and boot with intel_iommu=on iommu=pt");
    }
    const std::string node = read(device / "numa_node");
    for (const unsigned cpu : settings_.cpus) {
      if (parse_number<unsigned>(node) && !has(fmt::format("sys/devices/system/cpu/cpu{}/node{}", cpu, node))) {
        expect(false, Fitness::warning, address, fmt::format("on NUMA node {}, and CPU {} is not", node, cpu),
               "choose workers.cpus on that node; lscpu lists them");
      }
    }
    needs_hugepages_ = true;
  }

  void check_interface(const std::string& name) {
    const fs::path folder = fs::path{"sys/class/net"} / name;
    const bool is_up = (std::strtoul(read(folder / "flags").c_str(), nullptr, 16) & IFF_UP) != 0;
    expect(is_up, Fitness::failure, name, is_up ? "up" : "down", fmt::format("ip link set {} up", name));
    const unsigned mtu = parse_number<unsigned>(read(folder / "mtu")).value_or(0);
    expect(mtu <= 3000, Fitness::failure, name, fmt::format("MTU {}", mtu),
           fmt::format("AF_XDP takes up to 3000: ip link set {} mtu 1500", name));
    const std::string offloads = harmful_offloads(name);
    expect(offloads.empty(), Fitness::warning, name, offloads.empty() ? "offloads are off" : "offloads are on",
           fmt::format("ethtool -K {}{}", name, offloads));
    if (settings_.workers > 1) {
      expect(false, Fitness::warning, name, "several workers share a kernel interface",
             "use one, unless the NIC hashes on addresses only and alike in both directions");
    }
  }

  void check_hugepages() {
    const uint64_t free = meminfo("HugePages_Free:") * meminfo("Hugepagesize:") / 1024;
    const uint64_t wanted = 256 * settings_.workers;
    expect(free >= wanted, needs_hugepages_ && meminfo("HugePages_Total:") == 0 ? Fitness::failure : Fitness::warning,
           "hugepages", fmt::format("{} MiB free", free),
           fmt::format("reserve {} MiB or more, as with the boot option hugepages={}", wanted, wanted / 2));
  }

  void check_memory() {
    const Limits& limits = settings_.limits;
    const uint64_t wanted =
        (Buckets{limits.registrations}.slots() * sizeof(Registration) + Buckets{limits.calls}.slots() * sizeof(Call)) >>
        20;
    const uint64_t available = meminfo("MemAvailable:") / 1024;
    expect(available > wanted, Fitness::failure, "memory",
           fmt::format("{} MiB available, and registrations and calls take {}", available, wanted),
           "add memory, or lower [limits]");
  }

  void check_workers() {
    const std::string online = read("sys/devices/system/cpu/online");
    const std::string isolated = read("sys/devices/system/cpu/isolated");
    if (settings_.cpus.empty()) {
      expect(false, Fitness::warning, "workers", "not pinned, so other work can hold them up",
             "list isolated CPUs in workers.cpus");
    }
    for (const unsigned cpu : settings_.cpus) {
      const std::string topic = fmt::format("cpu {}", cpu);
      if (!cpu_list_has(online, cpu)) {
        expect(false, Fitness::failure, topic, "not online", "choose among " + online);
        continue;
      }
      const bool is_isolated = cpu_list_has(isolated, cpu);
      expect(is_isolated, Fitness::warning, topic, is_isolated ? "isolated" : "not isolated",
             "list it in the boot options isolcpus=, nohz_full= and rcu_nocbs=");
      const std::string governor = read(fmt::format("sys/devices/system/cpu/cpu{}/cpufreq/scaling_governor", cpu));
      if (!governor.empty()) {
        expect(governor == "performance", Fitness::warning, topic, "governor " + governor,
               fmt::format("cpupower -c {} frequency-set -g performance", cpu));
      }
    }
  }

  const Settings& settings_;
  fs::path root_;
  bool needs_hugepages_ = false;
};

}  // namespace

std::vector<Finding> check_host(const Settings& settings, const std::string& root) {
  return HostChecks{settings, root}.findings;
}

}  // namespace sosgate
