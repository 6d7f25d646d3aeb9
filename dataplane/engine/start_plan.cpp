#include "dataplane/engine/start_plan.h"

#include <fmt/core.h>

#include "dataplane/dpdk/kernel_interface.h"
#include "dataplane/engine/engine_parts.h"

namespace sosgate {

StartPlan::StartPlan(const Settings& given, std::vector<PortSpec> resolved)
    : settings(given), ports(std::move(resolved)) {
  match_ports();
  size_memory();
  if (has(PortSpec::Kind::kernel)) {
    warnings = Bypass::check_hooks(settings, ports);
  }
}

bool StartPlan::has(PortSpec::Kind kind) const { return std::ranges::count(ports, kind, &PortSpec::kind) != 0; }

bool StartPlan::has_only_kernel_ports() const {
  return !ports.empty() && !has(PortSpec::Kind::pci) && !has(PortSpec::Kind::vdev);
}

void StartPlan::match_ports() {
  if (settings.is_on_host() && !ports.empty()) {
    if (!has_only_kernel_ports()) {
      throw PortRefusal(ports[0].text, "it is no interface of this host's kernel", "give a name from `ip link`");
    }
    if (settings.core_addresses.empty()) {
      throw PortRefusal(ports[0].text, "nothing says which of its traffic is the core's",
                        "add --core-address, or sip.core_addresses");
    }
  } else if (ports.size() == 2 && ports[0].device == ports[1].device) {
    throw PortRefusal(ports[0].text, "it is both access and core", "give two ports, or serve this host with --on");
  }
  for (const PortSpec& port : ports) {
    if (port.kind != PortSpec::Kind::kernel) {
      continue;
    }
    if (!settings.is_on_host() && KernelInterface{port.text}.is_loopback()) {
      throw PortRefusal(port.text, "it is no wire, and the host's own traffic would end here", "give it to --on");
    }
    if (const std::string address = KernelInterface{port.text}.address();
        !address.empty() && !settings.is_on_host() && !settings.is_mirror()) {
      throw PortRefusal(port.text, fmt::format("it has this host's address {}, which a wire would cut off", address),
                        fmt::format("serve this host with --on, or run: ip address flush dev {}", port.text));
    }
    if (ports[0].mtu != 0 && port.mtu != ports[0].mtu) {
      throw PortRefusal(port.text, fmt::format("it and {} differ in MTU, so frames would be lost", ports[0].text),
                        fmt::format("run: ip link set ... mtu {}", std::max(port.mtu, ports[0].mtu)));
    }
    // What we make must fit it.
    settings.mtu = std::min(port.mtu, Settings::max_mtu);
  }
}

void StartPlan::size_memory() {
  // A receive ring takes up to three buffers for each entry (bnxt), and AF_XDP has a completion ring beside each send
  // ring.
  const size_t devices =
      ports.empty() ? 2 : ports.size() - std::ranges::count(ports, PortSpec::Kind::kernel, &PortSpec::kind);
  frames = settings.workers *
           (devices * 4 * Port::receive_ring_size + EngineParts::frames_per_worker(settings, devices != 0));
  // Of the kernel's frames, only those on lo and those after a change of the MTU are large.
  constexpr size_t for_kernel = 128;
  large_frames = settings.workers * (devices != 0 ? LargeFrames::pool_size : for_kernel);
  large_frame_size = devices != 0 ? Port::max_frame_size : size_t{bypass_largest_frame};
  packet_bytes = EngineParts::eal_bytes(settings, frames) + FramePool::bytes_for(large_frames, large_frame_size);
  resident_packet_bytes = FramePool::resident_bytes_for(frames, EngineParts::frame_size(settings.mtu), devices != 0) +
                          FramePool::resident_bytes_for(large_frames, large_frame_size, devices != 0) +
                          settings.workers * EventChannel::eal_bytes(settings.copy_messages);

  // Measured. Most of it is the libraries, of which only a part is locked in memory on the host.
  const size_t program_bytes = size_t{settings.is_on_host() ? 45U : 125U} << 20;
  const size_t stores = settings.connection_working_path.empty() ? 1 : 2;
  const Limits& limits = settings.limits;
  other_bytes = program_bytes + Registrations::bytes_for(limits.registrations) + Calls::bytes_for(limits.calls) +
                RoutingState::bytes_for(limits.calls) + stores * sizeof(tcp::StoreLayout) +
                settings.workers * Worker::bytes_for(settings);
}

}  // namespace sosgate
