#include "dataplane/engine/worker.h"

#include <bit>

namespace sosgate {
namespace {

constexpr Duration tick = std::chrono::milliseconds{1};

std::optional<TxQueue::Queue> way_out(Port* port, size_t index) {
  return port != nullptr ? std::optional{TxQueue::Queue{port, static_cast<uint16_t>(index), port->computes_checksums()}}
                         : std::nullopt;
}

}  // namespace

Worker::Worker(size_t index, Common& common, const Wiring& wiring)
    : index_(index),
      common_(common),
      events_(status_, common.settings.copy_messages, common.paging),
      inspector_(
          common.state, status_.counters, events_,
          {common.settings.answer_rate, common.settings.short_cuts, index, common.settings.workers, common.paging}),
      tx_(way_out(wiring.core != nullptr ? &wiring.access : nullptr, index), way_out(wiring.core, index), wiring.pool,
          common.settings.mtu, status_.counters),
      context_(common.settings, common.attachment, inspector_, tx_, status_, common.paging),
      pipeline_(context_, common.store, common.paging),
      handover_(wiring.handover) {
  context_.heartbeat = wiring.heartbeat;
  for (const auto& [port, role] : {std::pair{&wiring.access, PortRole::access}, {wiring.core, PortRole::core}}) {
    const Port* other = role == PortRole::access ? wiring.core : &wiring.access;
    std::optional<LargeFrames> large_frames;
    if (wiring.large_pool != nullptr) {
      large_frames.emplace(*wiring.large_pool, other != nullptr ? other->largest_frame() : SIZE_MAX, status_.counters);
    }
    if (port != nullptr) {
      sources_.push_back({role, port, large_frames});
    }
  }
}

size_t Worker::bytes_for(const Settings& settings) {
  const Limits& limits = settings.limits;
  return sizeof(Worker) + ProgressTimers::slots() * (sizeof(ProgressTimer) + sizeof(KeptFlow)) +
         Buckets{limits.connections / settings.workers}.slots() * sizeof(tcp::Connection) +
         tcp::Resources::bytes_for(limits) + Fragments::bytes_for(limits.datagrams) +
         BufferPools::bytes_for(sctp::Reassembly::capacity);
}

size_t Worker::poll(Time now) {
  begin_turn(now);
  notice_bypass();
  if (now >= next_tick_ || is_behind_) {
    run_timers();
  }
  const size_t total = serve_ports();
  if (Heartbeat* heartbeat = context_.heartbeat) {
    context_.bypassed_before = total == 0 ? bypassed_ : context_.bypassed_before;
    heartbeat->beat(total == 0);
  }
  common_.policy.pass_quiescent(index_);
  status_.loops.add();
  return total;
}

// Frames have gone round us, or are about to be dropped as stale. A response may be among them, so silence proves
// nothing. So may the retransmission of a segment that we hold, which must then not be edited.
void Worker::notice_bypass() {
  const Heartbeat* heartbeat = context_.heartbeat;
  if (heartbeat == nullptr) {
    return;
  }
  const uint64_t bypassed = heartbeat->bypassed();
  const bool is_overtaken = std::exchange(bypassed_, bypassed) != bypassed;
  if (is_overtaken || heartbeat->is_overdue()) {
    inspector_.stop_progress_timers();
  }
  if (is_overtaken) {
    pipeline_.tcp().release_aligned();
  }
}

size_t Worker::serve_ports() {
  // What has been handed over arrived before what is still in the ports.
  size_t total = handover_ != nullptr ? serve_handed_over() : 0;
  for (Source& source : sources_) {
    source.rx_queue.top_up([&](std::span<rte_mbuf*> room) -> size_t {
      const size_t count = source.port->receive(static_cast<uint16_t>(index_), room);
      return source.large_frames ? source.large_frames->join(room.first(count)) : count;
    });
    total += serve(source);
    tx_.flush();
  }
  return total;
}

// Takes one burst of the frames that have been read.
size_t Worker::serve(Source& source) {
  const std::span<rte_mbuf*> waiting = source.rx_queue.frames();
  if (waiting.empty()) {
    return 0;
  }
  const size_t count = Burst::size_for(waiting);
  const size_t own = handover_ != nullptr
                         ? handover_->send(index_, source.role, waiting.first(count), context_, emergency_frames_)
                         : count;
  if (own != 0) {
    process(waiting.first(own), source.role, waiting.subspan(count));
  }
  source.rx_queue.release(count);
  return count;
}

// Takes one burst for each port.
size_t Worker::serve_handed_over() {
  size_t total = 0;
  for (const PortRole role : {PortRole::access, PortRole::core}) {
    RxQueue& queue = handed_over_[static_cast<size_t>(role)];
    queue.top_up(
        [&](std::span<rte_mbuf*> room) { return handover_->receive(index_, role, room, status_.loops.value()); });
    if (const std::span<rte_mbuf*> waiting = queue.frames(); !waiting.empty()) {
      const size_t count = Burst::size_for(waiting);
      process(waiting.first(count), role, waiting.subspan(count));
      queue.release(count);
      total += count;
    }
  }
  return total;
}

void Worker::process(std::span<rte_mbuf* const> frames, PortRole role, std::span<rte_mbuf* const> coming) {
  pipeline_.process(frames, role, Prefetcher{coming, *frames.front()});
}

bool Worker::is_behind() const {
  return is_behind_ || tx_.has_backlog() || !std::ranges::all_of(handed_over_, &RxQueue::empty) ||
         !std::ranges::all_of(sources_, &RxQueue::empty, &Source::rx_queue);
}

std::vector<int> Worker::descriptors() const {
  std::vector<int> all;
  for (const Source& source : sources_) {
    const std::optional<int> descriptor = source.port->descriptor(static_cast<uint16_t>(index_));
    if (!descriptor) {
      return {};
    }
    all.push_back(*descriptor);
  }
  return all;
}

void Worker::begin_turn(Time now) {
  context_.begin_turn(common_.policy.read(), now, common_.effective_mode(),
                      common_.is_draining.load(std::memory_order_relaxed));
}

void Worker::run_timers() {
  next_tick_ = context_.now + tick;
  is_behind_ = pipeline_.run_timers();
  is_behind_ |= inspector_.expire_calls();
  status_.connections.set(pipeline_.tcp().table().size());
  status_.busy_connections.set(pipeline_.tcp().busy_connections());
  status_.datagrams.set(pipeline_.fragments().size());
}

void Worker::note_burst(Duration taken) {
  const auto nanoseconds = static_cast<uint64_t>(std::max<Duration::rep>(taken.count(), 1));
  status_.busy_nanoseconds.add(nanoseconds);
  status_.bursts[std::min<size_t>(std::bit_width((nanoseconds - 1) / 1000), WorkerStatus::burst_buckets - 1)].add();
}

void Worker::leave_to_kernel(Time now) {
  constexpr int most_bursts = 256;  // More than the queues hold. Frames keep coming where the kernel does not forward.
  if (context_.heartbeat != nullptr) {
    context_.heartbeat->stop();
    begin_turn(now);
    for (int bursts = 0; bursts < most_bursts && serve_ports() != 0; ++bursts) {
    }
  }
}

void Worker::serve_rest(Time now) {
  begin_turn(now);
  while (handover_ != nullptr && serve_handed_over() != 0) {
  }
  for (Source& source : sources_) {
    while (serve(source) != 0) {
    }
  }
}

void Worker::release_all(Time now) {
  serve_rest(now);
  pipeline_.release_all();
  tx_.flush();
}

}  // namespace sosgate
