#include "dataplane/engine/engine.h"

#include "dataplane/engine/engine_parts.h"

namespace sosgate {

size_t EngineParts::frames_per_worker(const Settings& settings, bool has_backlogs) {
  return 2 * settings.limits.held_frames +
         (has_backlogs ? 2 : 0) * (TxQueue::max_ordinary_backlog + TxQueue::max_emergency_backlog) +
         Handover::frames_per_worker(settings.workers) + 4 * RxQueue::capacity + 640;
}

size_t EngineParts::frame_size(size_t mtu) {
  constexpr size_t link_and_xdp_headroom = 64 + 256;
  return std::max<size_t>(RTE_MBUF_DEFAULT_DATAROOM, (mtu + link_and_xdp_headroom + 127) / 128 * 128);
}

size_t EngineParts::eal_bytes(const Settings& settings, size_t frames) {
  constexpr size_t for_drivers = size_t{48} << 20;
  return for_drivers + FramePool::bytes_for(frames, frame_size(settings.mtu)) +
         settings.workers * EventChannel::eal_bytes(settings.copy_messages);
}

void EngineParts::assemble() {
  const Settings& settings = common.settings;
  for (Port* port : {access.get(), core.get()}) {
    if (port != nullptr) {
      port->start(static_cast<uint16_t>(settings.workers), settings.mtu, *pools.front(), large_pool.get());
      std::ranges::copy(port->warnings(), std::back_inserter(warnings));
    }
  }
  handover = settings.workers > 1 ? std::make_unique<Handover>(settings.workers) : nullptr;
  for (size_t index = 0; index < settings.workers; ++index) {
    // A ring port's frames are whole, and are not touched before their turn.
    const Worker::Wiring wiring{*access,
                                core.get(),
                                *pools[index % pools.size()],
                                rings.empty() ? large_pool.get() : nullptr,
                                handover.get(),
                                bypass ? &bypass->heartbeat(index) : nullptr};
    workers.push_back(std::make_unique<Worker>(index, common, wiring));
  }
}

Engine::Engine(std::unique_ptr<EngineParts> parts) : parts_(std::move(parts)) {}
Engine::~Engine() = default;

void Engine::set_policy(std::shared_ptr<const Policy> policy) { parts_->common.policy.publish(std::move(policy)); }
void Engine::set_mode(Mode mode) { parts_->common.mode = mode; }

Mode Engine::mode() const { return parts_->common.effective_mode(); }

void Engine::set_draining(bool draining) { parts_->common.is_draining = draining; }
bool Engine::is_draining() const { return parts_->common.is_draining; }

size_t Engine::drain(Observer& observer) {
  parts_->common.policy.reclaim();
  const Duration offset = clock_offset();
  size_t count = 0;
  for (const auto& worker : parts_->workers) {
    count += worker->events().drain(observer, offset);
  }
  return count;
}

SharedState& Engine::state() { return parts_->common.state; }
tcp::ConnectionStore& Engine::connection_store() { return parts_->common.store; }
const Settings& Engine::settings() const { return parts_->common.settings; }
const WorkerStatus& Engine::worker_status(size_t index) const { return parts_->workers.at(index)->status(); }

uint64_t Engine::total(Counter counter) const {
  uint64_t sum = 0;
  for (const auto& worker : parts_->workers) {
    sum += worker->status().counters[counter];
  }
  return sum;
}

std::vector<uint16_t> Engine::unlisted_ports() const {
  std::vector<uint16_t> ports;
  for (uint16_t port = 1; port != 0; ++port) {
    if (std::ranges::any_of(parts_->workers,
                            [&](const auto& each) { return each->status().unlisted_ports.contains(port); })) {
      ports.push_back(port);
    }
  }
  return ports;
}

std::vector<PortStatus> Engine::port_status() const {
  std::vector<PortStatus> ports{parts_->access->status()};
  if (parts_->core) {
    ports.push_back(parts_->core->status());
  }
  return ports;
}

size_t Engine::frames_in_use() const {
  size_t count = parts_->large_pool ? parts_->large_pool->in_use() : 0;
  for (const auto& pool : parts_->pools) {
    count += pool->in_use();
  }
  return count;
}

void Engine::shut_down(Time now, Observer& observer) {
  for (const auto& worker : parts_->workers) {
    worker->serve_rest(now);  // It may hand frames to any other.
  }
  for (const auto& worker : parts_->workers) {
    worker->release_all(now);
  }
  drain(observer);
}

void Engine::end_calls(std::optional<Outcome> if_alive, Observer& observer) {
  for (const auto& worker : parts_->workers) {
    do {
      drain(observer);
    } while (worker->end_calls(if_alive));
  }
  drain(observer);
}

}  // namespace sosgate
