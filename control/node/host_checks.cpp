#include "control/node/host_checks.h"

#include <fmt/core.h>

#include <filesystem>

#include "classifier/base/text.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/kernel_interface.h"
#include "dataplane/engine/start_plan.h"
#include "library/files.h"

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

// Whatever could stop a start is asked of the code that starts.
class HostChecks {
 public:
  HostChecks(const Settings& settings, fs::path root) : settings_(settings), root_(std::move(root)) {
    if (settings.ports().front().empty()) {
      expect(false, Fitness::failure, "ports", "no access port is given",
             "set ports.access or ports.on, or add --access or --on");
    }
    for (const std::string& port : settings.ports()) {
      if (settings.is_on_host() && !ports_.empty()) {
        ports_.push_back(ports_.front());
      } else if (!port.empty() && !attempt([&] { check_port(port); }) && settings.is_on_host()) {
        break;
      }
    }
    StartPlan plan{settings, {}};
    attempt([&] { plan = StartPlan{settings, ports_}; });
    for (const PortWarning& each : plan.warnings) {
      expect(false, Fitness::warning, each.topic, each.text, each.mend);
    }
    if (plan.has(PortSpec::Kind::kernel)) {
      const bool has_tun = has("dev/net/tun") || !has("dev");
      expect(has_tun, Fitness::failure, "TAP devices", has_tun ? "can be made" : "there is no /dev/net/tun",
             "load the module tun; in a container, add that device");
    }
    check_memory(plan);
    check_clock();
    check_workers(!plan.has_only_kernel_ports());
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

  template <class Check>
  bool attempt(Check check) {
    try {
      check();
      return true;
    } catch (const PortRefusal& refusal) {
      expect(false, Fitness::failure, refusal.port, refusal.cause, refusal.mend);
      return false;
    }
  }

  void check_port(const std::string& text) {
    const PortSpec& port = ports_.emplace_back(PortSpec::resolve(text, root_));
    if (port.kind == PortSpec::Kind::pci) {
      check_pci(port);
    } else if (port.kind == PortSpec::Kind::kernel) {
      check_interface(port);
    } else {
      expect(true, Fitness::ok, text, "a DPDK virtual device", "");
    }
    // Drivers may also be loaded from elsewhere.
    if (std::ranges::none_of(settings_.eal_arguments, [](const std::string& each) { return each.starts_with("-d"); })) {
      port.check_driver(has("usr") ? root_.string() : "");
    }
  }

  void check_pci(const PortSpec& port) {
    const std::string& address = port.device;
    const fs::path device = fs::path{"sys/bus/pci/devices"} / address;
    const std::string driver = port.kernel_driver(root_);
    const bool keeps_driver = driver.starts_with("mlx");
    const bool is_uio = driver.find("uio") != npos;
    if (attempt([&] { port.check_binding(root_); })) {
      expect(true, Fitness::ok, address, "bound to " + driver, "");
    }
    if (!keeps_driver) {
      const bool has_iommu = has(device / "iommu_group");
      expect(has_iommu, is_uio ? Fitness::warning : Fitness::failure, address,
             has_iommu ? "in an IOMMU group" : "in no IOMMU group",
             "turn on VT-d or AMD-Vi in the firmware, and boot with intel_iommu=on iommu=pt");
      needs_hugepages_ = needs_hugepages_ || is_uio || !has_iommu;  // For physical addresses.
    }
    const std::string node = read(device / "numa_node");
    for (const unsigned cpu : settings_.cpus) {
      if (parse_number<unsigned>(node) && !has(fmt::format("sys/devices/system/cpu/cpu{}/node{}", cpu, node))) {
        expect(false, Fitness::warning, address, fmt::format("on NUMA node {}, and CPU {} is not", node, cpu),
               "choose workers.cpus on that node; lscpu lists them");
      }
    }
  }

  void check_interface(const PortSpec& port) {
    const KernelInterface interface{port.text};
    expect(true, Fitness::ok, port.text,
           interface.is_up()        ? "up"
           : settings_.is_on_host() ? "down"
                                    : "down, and the start will bring it up",
           "");
    expect(true, Fitness::ok, port.text, fmt::format("MTU {}", port.mtu), "");
  }

  // True if the packets will be on them.
  bool check_hugepages(const StartPlan& plan) {
    const uint64_t free =
        std::max<uint64_t>(free_hugepage_bytes(root_), meminfo("HugePages_Free:") * meminfo("Hugepagesize:") * 1024);
    const bool has_hugepages = free >= plan.packet_bytes;
    const uint64_t pages = (plan.packet_bytes >> 21) + 1;
    // Those that are reserved and not free may belong to a sosgate that is about to be replaced.
    const bool are_reserved = meminfo("HugePages_Total:") * meminfo("Hugepagesize:") * 1024 >= plan.packet_bytes;
    expect(has_hugepages, needs_hugepages_ && !are_reserved ? Fitness::failure : Fitness::warning, "hugepages",
           fmt::format("{} MiB free, and packets take {}", free >> 20, 2 * pages),
           fmt::format("reserve {} MiB or more, as with the boot option hugepages={}", 2 * pages, pages));
    return has_hugepages || are_reserved;
  }

  void check_memory(const StartPlan& plan) {
    const bool uses_hugepages = !plan.has_only_kernel_ports() && check_hugepages(plan);
    const uint64_t wanted = (plan.other_bytes + (uses_hugepages ? 0 : plan.resident_packet_bytes)) >> 20;
    const uint64_t available = meminfo("MemAvailable:") / 1024;
    expect(available > wanted, Fitness::failure, "memory",
           fmt::format("{} MiB available, and the tables and buffers take {}", available, wanted),
           "add memory, or lower [limits]");
  }

  void check_clock() {
    const std::string source = read("sys/devices/system/clocksource/clocksource0/current_clocksource");
    if (source == "hpet" || source == "acpi_pm") {
      expect(false, Fitness::warning, "clock",
             fmt::format("the source is {}, which is slow for a worker to read", source),
             "find out from dmesg why the kernel distrusts the TSC");
    }
  }

  // A worker that sleeps needs no CPU to itself.
  void check_workers(bool do_poll) {
    const std::string online = read("sys/devices/system/cpu/online");
    const std::string isolated = read("sys/devices/system/cpu/isolated");
    if (settings_.cpus.empty()) {
      expect(!do_poll, Fitness::warning, "workers",
             do_poll ? "not pinned, so other work can hold them up" : "they sleep when idle",
             "list isolated CPUs in workers.cpus");
    } else if (settings_.cpus.size() != settings_.workers) {
      expect(false, Fitness::failure, "workers",
             fmt::format("{} CPUs are given for {} workers", settings_.cpus.size(), settings_.workers),
             "give one for each");
    }
    for (const unsigned cpu : settings_.cpus) {
      const std::string topic = fmt::format("cpu {}", cpu);
      if (!cpu_list_has(online, cpu)) {
        expect(false, Fitness::failure, topic, "not online", "choose among " + online);
        continue;
      }
      if (!do_poll) {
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
  std::vector<PortSpec> ports_;
  bool needs_hugepages_ = false;
};

}  // namespace

std::vector<Finding> check_host(const Settings& settings, const std::string& root) {
  return HostChecks{settings, root}.findings;
}

}  // namespace sosgate
