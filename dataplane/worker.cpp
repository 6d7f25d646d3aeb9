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
      sources_.push_back({Intake{port->id(), static_cast<uint16_t>(queue)}, role});
    }
  }
}

size_t Worker::poll(Time now) {
  begin_turn(now);
  if (now >= next_tick_ || is_behind_) {
    run_timers();
  }
  size_t total = 0;
  for (Source& source : sources_) {
    source.intake.top_up();
    total += serve(source);
    outlet_.flush();
  }
  common_.policy.pass_quiescent(index_);
  status_.loops.add();
  return total;
}

// Takes one burst of the frames that have been read.
size_t Worker::serve(Source& source) {
  const std::span<rte_mbuf* const> waiting = source.intake.frames();
  if (waiting.empty()) {
    return 0;
  }
  const size_t count = Burst::size_for(waiting);
  pipeline_.process(waiting.first(count), source.role, Fetcher{waiting.subspan(count), *waiting.front()});
  source.intake.release(count);
  return count;
}

bool Worker::is_behind() const {
  return is_behind_ || outlet_.has_backlog() ||
         std::ranges::any_of(sources_, [](const Source& each) { return !each.intake.frames().empty(); });
}

void Worker::begin_turn(Time now) {
  station_.now = now;
  station_.seconds = to_seconds(now);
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
  for (Source& source : sources_) {
    while (serve(source) != 0) {
    }
  }
  pipeline_.release_all();
  outlet_.flush();
}

}  // namespace sosgate
