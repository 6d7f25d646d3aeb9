#include "dataplane/live_engine.h"

#include <fmt/core.h>
#include <pthread.h>
#include <rte_cycles.h>
#include <rte_lcore.h>

#include "dataplane/engine_parts.h"

namespace sosgate {
namespace {

std::vector<PortSpec> resolve_ports(const Settings& settings) {
  std::vector<PortSpec> specs{PortSpec::resolve(settings.access_port)};
  if (!settings.core_port.empty()) {
    specs.push_back(PortSpec::resolve(settings.core_port));
    if (specs[0].device == specs[1].device) {
      throw std::runtime_error(fmt::format("access and core are both {}; give two ports", settings.access_port));
    }
  }
  for (PortSpec& spec : specs) {
    // The kernel's queues are all read. With several workers, both ports must send a flow to the same one.
    if (spec.queues != 0 && settings.workers > 1 &&
        (spec.queues < settings.workers || spec.queues != specs[0].queues)) {
      throw std::runtime_error(fmt::format("port {0} has {1} queues for {2} workers; run: ethtool -L {0} combined {2}",
                                           spec.text, spec.queues, settings.workers));
    }
    if (spec.queues != 0 && settings.workers > 1 &&
        (!spec.spreading.keeps_flows_together() || spec.spreading != specs[0].spreading)) {
      throw std::runtime_error(fmt::format("port {} would split a flow among the workers; use one worker, or run: {}",
                                           spec.text, spec.spreading.advice(spec.text, spec.queues)));
    }
    spec.queues = spec.queues != 0 ? spec.queues : static_cast<uint16_t>(settings.workers);
  }
  return specs;
}

void check_cpus(const Settings& settings) {
  if (!settings.cpus.empty() && settings.cpus.size() != settings.workers) {
    throw std::runtime_error(
        fmt::format("{} CPUs are given for {} workers; give one for each", settings.cpus.size(), settings.workers));
  }
}

std::unique_ptr<EngineParts> open_ports(Settings settings, std::shared_ptr<const Policy> policy, Mode mode) {
  check_cpus(settings);
  const std::vector<PortSpec> specs = resolve_ports(settings);
  EalRequest request{.try_hugepages = true, .extra_arguments = settings.eal_arguments};
  size_t queue_pairs = 0;
  for (const PortSpec& spec : specs) {
    queue_pairs += (spec.queues + settings.workers - 1) / settings.workers;
    if (spec.kind == PortSpec::Kind::pci) {
      request.pci_addresses.push_back(spec.text);
    }
  }
  // A kernel interface has its own MTU. Its buffers must take that, and what we make must fit it.
  if (const uint16_t largest = std::max(specs.front().mtu, specs.back().mtu); largest != 0) {
    if (specs.front().mtu != 0 && specs.back().mtu != 0 && specs.front().mtu != specs.back().mtu) {
      throw std::runtime_error(
          fmt::format("ports {} and {} differ in MTU, so frames would be lost; run: ip link set ... mtu {}",
                      specs.front().text, specs.back().text, largest));
    }
    settings.mtu = largest;
  }
  const size_t frames = EngineParts::frames_per_worker(settings, queue_pairs);
  request.memory_bytes = EngineParts::eal_bytes(settings, frames);
  Eal::start(request);

  // The ports come first, so that a mistake in one is reported before any table or file is made.
  auto access = std::make_unique<Port>(specs.front());
  auto core = specs.size() == 2 ? std::make_unique<Port>(specs.back()) : nullptr;
  auto parts = std::make_unique<EngineParts>(settings, specs.size() == 2 ? Attachment::wire : Attachment::mirror,
                                             Paging::upfront, std::move(policy), mode);
  parts->access = std::move(access);
  parts->core = std::move(core);
  parts->assemble(frames, specs.front().queues, specs.back().queues);
  return parts;
}

void pin(std::thread& thread, unsigned cpu) {
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(cpu, &set);
  if (pthread_setaffinity_np(thread.native_handle(), sizeof set, &set) != 0) {
    throw std::runtime_error(fmt::format("cannot run a worker on CPU {}; choose one that lscpu lists as online", cpu));
  }
}

}  // namespace

LiveEngine::LiveEngine(const Settings& settings, std::shared_ptr<const Policy> policy, Mode mode)
    : Engine(open_ports(settings, std::move(policy), mode)),
      started_(std::chrono::system_clock::now()),
      started_cycles_(rte_get_tsc_cycles()),
      nanoseconds_per_cycle_(1e9 / static_cast<double>(rte_get_tsc_hz())) {}

LiveEngine::~LiveEngine() { join(); }

Time LiveEngine::now() const {
  const auto cycles = static_cast<int64_t>(rte_get_tsc_cycles() - started_cycles_);
  return started_ + Duration{static_cast<int64_t>(static_cast<double>(cycles) * nanoseconds_per_cycle_)};
}

bool LiveEngine::uses_hugepages() const { return Eal::start({}).uses_hugepages(); }

void LiveEngine::start() {
  for (size_t index = 0; index < settings().workers; ++index) {
    std::thread& thread = threads_.emplace_back(&LiveEngine::run_worker, this, index);
    pthread_setname_np(thread.native_handle(), fmt::format("worker-{}", index).c_str());
    if (!settings().cpus.empty()) {
      pin(thread, settings().cpus[index]);
    }
    while (worker_status(index).loops.value() == 0) {
      std::this_thread::yield();
    }
  }
}

void LiveEngine::run_worker(size_t index) {
  Worker& worker = *parts().workers[index];
  rte_thread_register();  // For a cache in the frame pool.
  parts().common.policy.enter(index);
  for (Time began = now(); !is_stopping_.load(std::memory_order_relaxed);) {
    const size_t frames = worker.poll(began);
    const Time ended = std::max(now(), began);
    if (frames != 0) {
      worker.note_burst(ended - began);
    }
    began = ended;
  }
  parts().common.policy.leave(index);
  rte_thread_unregister();
}

void LiveEngine::join() {
  is_stopping_ = true;
  for (std::thread& thread : threads_) {
    thread.join();
  }
  threads_.clear();
}

void LiveEngine::stop(Observer& observer) {
  join();
  wind_up(now(), observer);
}

}  // namespace sosgate
