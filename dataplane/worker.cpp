#include "dataplane/worker.h"

#include <bit>

namespace sosgate {
namespace {

constexpr Duration tick = std::chrono::milliseconds{1};

std::optional<Egress::Queue> way_out(const Port* port, size_t index) {
  return port != nullptr
             ? std::optional{Egress::Queue{port->id(), static_cast<uint16_t>(index), port->computes_checksums()}}
             : std::nullopt;
}

}  // namespace

Worker::Worker(size_t index, Common& common, const Port& access, const Port* core, FramePool& pool)
    : index_(index),
      common_(common),
      events_(status_, common.settings.copy_messages),
      gate_(common.state, status_.counters, events_, common.settings.answer_rate, index, common.settings.workers),
      outlet_(way_out(core != nullptr ? &access : nullptr, index), way_out(core, index), pool, common.settings.mtu,
              status_.counters),
      station_(common.settings, common.attachment, gate_, outlet_, status_.counters),
      pipeline_(station_, common.ledger, common.paging) {
  for (const auto& [port, role] : {std::pair{&access, PortRole::access}, {core, PortRole::core}}) {
    for (size_t queue = index; port != nullptr && queue < port->queues(); queue += common.settings.workers) {
      sources_.push_back({port->id(), static_cast<uint16_t>(queue), role});
    }
  }
}

size_t Worker::poll(Time now) {
  begin_turn(now);
  if (now >= next_tick_ || is_behind_) {
    run_timers();
  }
  size_t total = 0;
  for (const Source& source : sources_) {
    std::array<rte_mbuf*, Pipeline::burst_size> burst;
    if (const size_t count = rte_eth_rx_burst(source.port, source.queue, burst.data(), burst.size()); count != 0) {
      pipeline_.process({burst.data(), count}, source.role);
      total += count;
    }
    outlet_.flush();
  }
  common_.policy.pass_quiescent(index_);
  status_.loops.add();
  return total;
}

void Worker::begin_turn(Time now) {
  station_.now = now;
  station_.mode = common_.effective_mode();
  gate_.begin_burst(common_.policy.read(), now);
}

void Worker::run_timers() {
  next_tick_ = station_.now + tick;
  pipeline_.run_timers();
  is_behind_ = gate_.expire_calls();
  status_.connections.set(pipeline_.tcp().table().size());
  status_.busy_connections.set(pipeline_.tcp().busy_connections());
  status_.datagrams.set(pipeline_.fragments().size());
}

void Worker::note_burst(Duration taken) {
  const auto nanoseconds = static_cast<uint64_t>(std::max<Duration::rep>(taken.count(), 1));
  status_.busy_nanoseconds.add(nanoseconds);
  status_.bursts[std::min<size_t>(std::bit_width((nanoseconds - 1) / 1000), WorkerStatus::burst_buckets - 1)].add();
}

void Worker::release_all(Time now) {
  begin_turn(now);
  pipeline_.release_all();
  outlet_.flush();
}

}  // namespace sosgate
