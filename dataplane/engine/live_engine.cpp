#include "dataplane/engine/live_engine.h"

#include <fmt/core.h>
#include <pthread.h>
#include <rte_lcore.h>

#include "dataplane/dpdk/eth_port.h"
#include "dataplane/engine/bypass_follower.h"
#include "dataplane/engine/engine_parts.h"
#include "dataplane/engine/idle_wait.h"
#include "dataplane/engine/start_plan.h"
#include "dataplane/kernel/kernel_port.h"
#include "dataplane/memory/locked_code.h"

namespace sosgate {
namespace {

// NTP corrects its rate, unlike the TSC's. Reading it takes no system call where the clock source is the TSC.
Duration monotonic_time() { return std::chrono::steady_clock::now().time_since_epoch(); }

// The system's time less the monotonic. A reading during which the thread was held up is taken again.
Duration system_less_monotonic() {
  constexpr Duration tolerance = std::chrono::microseconds{100};
  for (int tries = 1;; ++tries) {
    const Duration before = monotonic_time();
    const Duration system = std::chrono::system_clock::now().time_since_epoch();
    if (monotonic_time() - before < tolerance || tries == 10) {
      return system - before;
    }
  }
}

std::vector<PortSpec> resolve_ports(const Settings& settings) {
  std::vector<PortSpec> specs;
  for (const std::string& text : settings.ports()) {
    specs.emplace_back(PortSpec::resolve(text, "")).check_binding("");
  }
  return specs;
}

void check_cpus(const Settings& settings) {
  if (!settings.cpus.empty() && settings.cpus.size() != settings.workers) {
    throw std::runtime_error(
        fmt::format("{} CPUs are given for {} workers; give one for each", settings.cpus.size(), settings.workers));
  }
}

void start_eal(const StartPlan& plan, std::vector<std::string>& warnings) {
  EalRequest request{.memory_bytes = plan.packet_bytes,
                     .try_hugepages = !plan.has_only_kernel_ports(),
                     .extra_arguments = plan.settings.eal_arguments};
  for (const PortSpec& spec : plan.ports) {
    if (spec.kind == PortSpec::Kind::pci) {
      request.pci_addresses.push_back(spec.text);
    }
  }
  const size_t free = free_hugepage_bytes("");
  if (!Eal::start(request).uses_hugepages() &&
      ((free != 0 && request.try_hugepages) || plan.has(PortSpec::Kind::pci))) {
    warnings.push_back(
        fmt::format("{} MiB of hugepages are free and {} are needed, so packets are on small pages, which "
                    "is slower; sosgate doctor says how to reserve them",
                    free >> 20, (plan.packet_bytes >> 20) + 1));
  }
}

std::vector<InterfaceClaim> claim_interfaces(const StartPlan& plan) {
  std::vector<InterfaceClaim> claims;
  for (const PortSpec& spec : std::span{plan.ports}.first(plan.settings.is_on_host() ? 1 : plan.ports.size())) {
    if (spec.kind == PortSpec::Kind::kernel) {
      claims.emplace_back(spec.text, KernelInterface{spec.text}.index());
    }
  }
  return claims;
}

std::unique_ptr<Port> open_port(const StartPlan& plan, PortRole side, Bypass* bypass) {
  const PortSpec& spec = plan.ports[static_cast<size_t>(side)];
  if (spec.kind == PortSpec::Kind::kernel) {
    return std::make_unique<KernelPort>(spec, side, *bypass, plan.settings.is_on_host());
  }
  return std::make_unique<EthPort>(spec);
}

// The workers share them, since a frame may be read by one and held by another. Each has a cache in them.
void make_pools(const StartPlan& plan, int numa_node, EngineParts& parts) {
  using enum FramePool::Use;
  const FramePool::Use use = plan.has_only_kernel_ports() ? memory : device;
  parts.pools.push_back(
      std::make_unique<FramePool>(plan.frames, EngineParts::frame_size(plan.settings.mtu), numa_node,
                                  std::ranges::any_of(plan.ports, &PortSpec::is_af_xdp) ? af_xdp : use));
  parts.large_pool = std::make_unique<FramePool>(plan.large_frames, plan.large_frame_size, numa_node, use);
}

std::unique_ptr<EngineParts> open_ports(const Settings& given, std::shared_ptr<const Policy> policy, Mode mode) {
  check_cpus(given);
  StartPlan plan{given, resolve_ports(given)};
  std::vector<std::string> warnings;
  warnings.reserve(plan.warnings.size());
  for (const PortWarning& each : plan.warnings) {
    warnings.push_back(fmt::format("{}: {}; {}", each.topic, each.text, each.mend));
  }
  start_eal(plan, warnings);

  // The ports come first, so that a mistake in one is reported before any table or file is made.
  std::vector<InterfaceClaim> claims = claim_interfaces(plan);
  auto bypass = plan.has(PortSpec::Kind::kernel) ? std::make_unique<Bypass>(plan.settings, plan.ports) : nullptr;
  auto access = open_port(plan, PortRole::access, bypass.get());
  auto core = plan.ports.size() == 2 ? open_port(plan, PortRole::core, bypass.get()) : nullptr;
  Settings& settings = plan.settings;
  for (const Port* port : {access.get(), core.get()}) {
    if (port != nullptr && port->max_mtu() < settings.mtu) {
      settings.mtu = port->max_mtu();
      warnings.push_back(fmt::format("port {} takes an MTU of up to {}, which is used in place of ports.mtu",
                                     port->spec().text, settings.mtu));
    }
  }
  auto parts = std::make_unique<EngineParts>(settings, core ? Attachment::wire : Attachment::mirror, std::nullopt,
                                             std::move(policy), mode);
  parts->warnings = std::move(warnings);
  make_pools(plan, access->numa_node(), *parts);
  parts->claims = std::move(claims);
  parts->bypass = std::move(bypass);
  parts->access = std::move(access);
  parts->core = std::move(core);
  parts->assemble();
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
    : Engine(open_ports(settings, std::move(policy), mode)), monotonic_origin_(system_less_monotonic()) {
  parts().supervisor = std::make_unique<PortSupervisor>(*parts().access, parts().core.get(),
                                                        settings.links_follow && !settings.is_on_host(), now());
  if (parts().bypass) {
    bypass_follower_ = std::make_unique<BypassFollower>(*parts().bypass, *this, parts().warnings);
  }
}

LiveEngine::~LiveEngine() { join(); }

Time LiveEngine::now() const { return Time{monotonic_origin_ + monotonic_time()}; }

// Rounded, so that it stays the same until the clock is set.
Duration LiveEngine::clock_offset() const {
  return std::chrono::round<std::chrono::milliseconds>(system_less_monotonic() - monotonic_origin_);
}

const std::vector<std::string>& LiveEngine::warnings() const { return parts().warnings; }

PortReport LiveEngine::supervise_ports() {
  PortReport report = parts().supervisor->check(now());
  if (bypass_follower_ && !report.failure) {
    bypass_follower_->check(report);
  }
  return report;
}

bool LiveEngine::do_workers_sleep() const { return !parts().workers.front()->descriptors().empty(); }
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
  if (bypass_follower_) {
    bypass_follower_->attach();
  }
  std::thread& filler = threads_.emplace_back([this] {
    make_resident(parts().unfilled, is_stopping_);
    if (!is_stopping_) {
      lock_code_in_memory(settings().is_on_host());
    }
    is_filling_tables_ = false;
  });
  pthread_setname_np(filler.native_handle(), "fill-tables");
}

void LiveEngine::run_worker(size_t index) {
  Worker& worker = *parts().workers[index];
  rte_thread_register();  // For a cache in the frame pool.
  parts().common.policy.enter(index);
  IdleWait idle{worker.descriptors()};
  for (Time began = now(); !is_stopping_.load(std::memory_order_relaxed);) {
    const size_t frames = worker.poll(began);
    if (frames == 0 && idle.can_sleep() && !worker.is_behind()) {
      idle.wait(began);
    }
    const Time ended = now();
    if (frames != 0) {
      worker.note_burst(ended - began);
      idle.note_frames(frames);
    }
    began = ended;
  }
  worker.leave_to_kernel(now());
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
  shut_down(now(), observer);
}

}  // namespace sosgate
