#include "dataplane/engine.h"

#include "dataplane/engine_parts.h"

namespace sosgate {

size_t EngineParts::frames_per_worker(const Settings& settings, size_t queue_pairs) {
  // AF_XDP has a fill and a completion ring beside each pair.
  return queue_pairs * 4 * Port::ring_size + 2 * settings.limits.held_frames +
         2 * (Egress::max_ordinary_backlog + Egress::max_emergency_backlog) + 1024;
}

size_t EngineParts::frame_size(size_t mtu) {
  constexpr size_t link_and_xdp_headroom = 64 + 256;
  return std::max<size_t>(RTE_MBUF_DEFAULT_DATAROOM, (mtu + link_and_xdp_headroom + 127) / 128 * 128);
}

size_t EngineParts::eal_bytes(const Settings& settings, size_t frames) {
  constexpr size_t for_drivers = size_t{48} << 20;
  return for_drivers + settings.workers * (FramePool::bytes_for(frames, frame_size(settings.mtu)) +
                                           EventChannel::eal_bytes(settings.copy_messages));
}

void EngineParts::assemble(size_t frames, uint16_t access_queues, uint16_t core_queues) {
  const Settings& settings = common.settings;
  std::vector<FramePool*> own;
  own.reserve(settings.workers);
  for (size_t index = 0; index < settings.workers; ++index) {
    own.push_back(
        pools
            .emplace_back(std::make_unique<FramePool>(frames, frame_size(settings.mtu), access->numa_node(),
                                                      rings.empty() ? FramePool::Use::device : FramePool::Use::memory))
            .get());
  }
  access->start(access_queues, settings.mtu, own);
  if (core) {
    core->start(core_queues, settings.mtu, own);
  }
  for (size_t index = 0; index < settings.workers; ++index) {
    workers.push_back(std::make_unique<Worker>(index, common, *access, core.get(), *own[index]));
  }
}

Engine::Engine(std::unique_ptr<EngineParts> parts) : parts_(std::move(parts)) {}
Engine::~Engine() = default;

void Engine::set_policy(std::shared_ptr<const Policy> policy) { parts_->common.policy.publish(std::move(policy)); }
void Engine::set_mode(Mode mode) { parts_->common.mode = mode; }

Mode Engine::mode() const { return parts_->common.effective_mode(); }

size_t Engine::drain(Observer& observer) {
  parts_->common.policy.reclaim();
  size_t count = 0;
  for (const auto& worker : parts_->workers) {
    count += worker->events().drain(observer);
  }
  return count;
}

SharedState& Engine::state() { return parts_->common.state; }
const Settings& Engine::settings() const { return parts_->common.settings; }
const WorkerStatus& Engine::worker_status(size_t index) const { return parts_->workers.at(index)->status(); }

uint64_t Engine::total(Counter counter) const {
  uint64_t sum = 0;
  for (const auto& worker : parts_->workers) {
    sum += worker->status().counters[counter];
  }
  return sum;
}

std::vector<PortStatus> Engine::port_status() const {
  std::vector<PortStatus> ports{parts_->access->status()};
  if (parts_->core) {
    ports.push_back(parts_->core->status());
  }
  return ports;
}

size_t Engine::frames_in_use() const {
  size_t count = 0;
  for (const auto& pool : parts_->pools) {
    count += pool->in_use();
  }
  return count;
}

void Engine::wind_up(Time now, Observer& observer) {
  for (const auto& worker : parts_->workers) {
    worker->release_all(now);
  }
  for (const auto& worker : parts_->workers) {
    do {
      drain(observer);
    } while (worker->end_calls());
  }
  drain(observer);
}

}  // namespace sosgate
