#include "dataplane/engine/start_plan.h"

#include <fmt/core.h>

#include "dataplane/engine/engine_parts.h"

namespace sosgate {

StartPlan::StartPlan(const Settings& given, std::vector<PortSpec> resolved)
    : settings(given), ports(std::move(resolved)) {
  match_ports();
  size_memory();
  for (const PortSpec& port : ports) {
    warn_of_queues(port);
  }
}

bool StartPlan::has(PortSpec::Kind kind) const { return std::ranges::count(ports, kind, &PortSpec::kind) != 0; }

void StartPlan::match_ports() {
  if (ports.size() == 2 && ports[0].device == ports[1].device) {
    throw PortRefusal(ports[0].text, "it is both access and core", "give two ports");
  }
  for (const PortSpec& port : ports) {
    if (port.kind != PortSpec::Kind::kernel) {
      continue;
    }
    if (port.queues < settings.workers) {
      throw PortRefusal(
          port.text,
          fmt::format("it has {} queues, and each of {} workers needs one to send", port.queues, settings.workers),
          fmt::format("run: ethtool -L {} combined {}", port.text, settings.workers));
    }
    if (ports[0].mtu != 0 && port.mtu != ports[0].mtu) {
      throw PortRefusal(port.text, fmt::format("it and {} differ in MTU, so frames would be lost", ports[0].text),
                        fmt::format("run: ip link set ... mtu {}", std::max(port.mtu, ports[0].mtu)));
    }
    // Its buffers must take its own MTU, and what we make must fit it.
    settings.mtu = port.mtu;
  }
}

void StartPlan::size_memory() {
  // A receive ring takes up to three buffers for each entry (bnxt), and AF_XDP has a completion ring beside each send
  // ring. A kernel interface's further queues are only read.
  const size_t port_count = ports.empty() ? 2 : ports.size();
  frames = settings.workers * (port_count * 4 * Port::receive_ring_size + EngineParts::frames_per_worker(settings));
  size_t sockets = 0;
  for (const PortSpec& port : ports) {
    frames += port.queues != 0 ? (port.queues - settings.workers) * (Port::receive_ring_size + RxQueue::capacity) : 0;
    sockets += port.queues;
  }
  const bool has_only_kernel_ports = !ports.empty() && !has(PortSpec::Kind::pci) && !has(PortSpec::Kind::vdev);
  large_frames = has_only_kernel_ports ? 0 : settings.workers * LargeFrames::pool_size;
  packet_bytes = EngineParts::eal_bytes(settings, frames) + FramePool::bytes_for(large_frames, Port::max_frame_size);

  // The kernel describes every buffer of the pool once for each socket.
  constexpr size_t kernel_bytes_per_frame = 144;
  const Limits& limits = settings.limits;
  other_bytes = sockets * frames * kernel_bytes_per_frame + Registrations::bytes_for(limits.registrations) +
                Calls::bytes_for(limits.calls) + RoutingState::bytes_for(limits.calls) +
                settings.workers * ProgressTimers::slots() * (sizeof(ProgressTimer) + sizeof(KeptFlow)) +
                Buckets{limits.connections}.slots() * sizeof(tcp::Connection);
}

void StartPlan::warn_of_queues(const PortSpec& port) {
  if (port.queues > settings.workers) {
    warnings.push_back(
        {"port " + port.text,
         fmt::format("it has {} queues for {} workers; all are polled, and with them sosgate takes {} MiB", port.queues,
                     settings.workers, (packet_bytes + other_bytes) >> 20),
         fmt::format("run: ethtool -L {} combined {}", port.text, settings.workers)});
  }
  if (port.queues != 0 && settings.workers > 1 && !port.rss.keeps_flows_together()) {
    warnings.push_back(
        {"port " + port.text,
         "it does not spread flows by their addresses, so the workers hand frames to each other, which is slower",
         "run: " + port.rss.advice(port.text, settings.workers)});
  }
}

}  // namespace sosgate
