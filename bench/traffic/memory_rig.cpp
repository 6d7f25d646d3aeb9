#include "bench/traffic/memory_rig.h"

#include <fmt/core.h>
#include <malloc.h>
#include <rte_lcore.h>
#include <sys/mman.h>

#include <fstream>

#include "bench/traffic/forwarder.h"
#include "dataplane/dpdk/frame.h"

namespace sosgate::bench {
namespace {

constexpr Time start_of_run{std::chrono::seconds{1'700'000'000}};

// A deployed pool is on huge pages. On small ones, TLB misses would slow both sides and so flatter a ratio. The EAL's
// shared mapping cannot get transparent huge pages, so a private one with the same bytes takes its place.
bool move_to_huge_pages(const rte_mempool_memhdr& chunk) {
  constexpr int collapse = 25;  // MADV_COLLAPSE, from Linux 6.1; Debian 12's C library has no name for it.
  constexpr size_t huge_page = size_t{2} << 20;
  void* start = chunk.addr;
  size_t size = chunk.len;
  if (std::align(huge_page, huge_page, start, size) == nullptr) {
    return false;
  }
  size -= size % huge_page;
  const std::string copy{static_cast<const char*>(start), size};
  if (mmap(start, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED) {
    throw std::bad_alloc();
  }
  madvise(start, size, MADV_HUGEPAGE);
  copy.copy(static_cast<char*>(start), size);
  return madvise(start, size, collapse) == 0;
}

// Without DPDK's own huge pages, a pool is in one piece.
const rte_mempool_memhdr& memory_of(const rte_mempool* pool) { return *pool->mem_list.stqh_first; }

// A round takes at most 100 ms on the pipeline's clock, so that no TCP or SIP timer runs out between two lines.
size_t sessions_for(double rate) { return std::clamp<size_t>(static_cast<size_t>(rate / 10), 1, MemoryRig::sessions); }

}  // namespace

size_t resident_bytes(std::string_view kind) {
  std::ifstream status{"/proc/self/status"};
  size_t kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word.starts_with(kind)) {
      status >> kilobytes;
    }
  }
  return kilobytes * 1024;
}

PoolCache::PoolCache() { rte_thread_register(); }
PoolCache::~PoolCache() { rte_thread_unregister(); }

MemoryRig::MemoryRig(const Mix& mix, const Options& options)
    : population_(mix), rate_(options.rate), round_frames_(sessions * (2400 / (mix.mtu - 80) + 1)) {
  Settings settings;
  settings.workers = options.workers;
  settings.limits.registrations = mix.subscribers;
  settings.limits.connections = std::max<size_t>(mix.connections, 1000);
  malloc_trim(0);  // Or the policy would hide in memory that an earlier run has freed.
  const size_t resident_before = resident_bytes("RssAnon");
  engine_ = std::make_unique<MemoryEngine>(
      settings, options.policy ? options.policy : population_.world().policy(), Mode::enforce,
      MemoryEngine::Options{.paging = Paging::upfront, .ring_size = 65536, .extra_frames = round_frames_});
  population_.register_all(engine_->state().registrations, start_of_run);
  malloc_trim(0);
  table_bytes_ = resident_bytes("RssAnon") - resident_before;
  if (rte_lcore_id() == LCORE_ID_ANY) {
    cache_.emplace();
  }

  lanes_.reserve(options.workers);
  for (uint32_t worker = 0; worker < options.workers; ++worker) {
    pool_has_huge_pages_ = move_to_huge_pages(memory_of(engine_->pool(worker))) && pool_has_huge_pages_;
    const Traffic::Options share{sessions_for(rate_), worker, static_cast<uint32_t>(options.workers), true, true};
    lanes_.push_back({Traffic{population_, share}, start_of_run});
    while (lanes_.back().traffic.is_connecting()) {
      generate(worker);
      fill(worker);
      run_worker(worker);
      check();
    }
  }
}

size_t MemoryRig::whole_pool_bytes() const { return memory_of(engine_->pool(0)).len; }
size_t MemoryRig::pool_bytes() const {
  const size_t buffers = engine_->pool(0)->size;
  return whole_pool_bytes() / buffers * (buffers - round_frames_);
}

Batch MemoryRig::generate(size_t worker, size_t most) {
  Lane& lane = lanes_[worker];
  const Score& score = lane.traffic.score();
  const Batch so_far{score.messages, score.sip_messages, score.frames, score.bytes};
  lane.messages.clear();
  while (lane.messages.size() < most) {
    if (const Message* each = lane.traffic.next(lane.now)) {
      lane.messages.push_back(each);
    } else if (!lane.messages.empty()) {
      break;
    }
  }
  const Batch batch{score.messages - so_far.messages, score.sip_messages - so_far.sip_messages,
                    score.frames - so_far.frames, score.bytes - so_far.bytes};
  lane.frame_interval = Duration{static_cast<int64_t>(1e9 / rate_ * batch.messages / batch.frames)};
  return batch;
}

void MemoryRig::fill(size_t worker) {
  for (const Message* each : lanes_[worker].messages) {
    for (size_t index = 0; index < each->frames.size(); ++index) {
      if (!engine_->inject(each->from, each->frames[index], 0, worker)) {
        throw std::runtime_error("a round found no room in the rings or the pool; frames may have leaked");
      }
    }
  }
}

Duration MemoryRig::run_worker(size_t worker, Histogram* turns) {
  Lane& lane = lanes_[worker];
  const auto began = Stopwatch::now();
  auto turn_began = began;
  while (const size_t frames = engine_->poll(lane.now, worker)) {
    lane.now += lane.frame_interval * frames;
    if (turns != nullptr) {
      turns->add(Stopwatch::now() - turn_began);
      turn_began = Stopwatch::now();
    }
  }
  return Stopwatch::now() - began;
}

void MemoryRig::check() {
  engine_->drain(*this);
  const Time latest = std::ranges::max_element(lanes_, {}, &Lane::now)->now;
  for (size_t worker = 0; worker < lanes_.size(); ++worker) {
    Lane& lane = lanes_[worker];
    for (const Side side : {Side::access, Side::core}) {
      const auto receive = [&](std::string_view frame, uint32_t /*cut_off*/) {
        lane.traffic.receive(side, frame, lane.now);
      };
      engine_->collect(side, receive, SIZE_MAX, worker);
    }
    lane.traffic.give_up(never);
    lane.now = latest;
  }
}

void MemoryRig::verdict(const VerdictEvent& event) {
  const uint32_t phone = population_.phone_at(event.envelope.source.address).value_or(0);
  lanes_[phone % lanes_.size()].traffic.check_verdict(event, phone);
}

Batch MemoryRig::run_round(size_t most, Histogram* turns) {
  const Batch batch = generate(0, most);
  fill();
  run_worker(0, turns);
  check();
  return batch;
}

Duration MemoryRig::run_forwarder() {
  const Forwarder forwarder;
  const auto began = Stopwatch::now();
  while (forwarder.poll() != 0) {
  }
  const Duration taken = Stopwatch::now() - began;
  check_forwarded(Side::access);
  check_forwarded(Side::core);
  return taken;
}

void MemoryRig::check_forwarded(Side from) {
  for (const Message* each : lanes_.front().messages) {
    for (size_t index = 0; each->from == from && index < each->frames.size(); ++index) {
      bool is_right = false;
      const auto compare = [&](std::string_view frame, uint32_t /*cut_off*/) {
        is_right = Forwarder::is_swapped(each->frames[index], frame);
      };
      engine_->collect(other_side(from), compare, 1);
      if (!is_right) {
        throw std::runtime_error("the forwarder lost or damaged a frame");
      }
    }
  }
}

std::optional<std::string> MemoryRig::finish() {
  engine_->finish(lanes_.front().now, *this);
  check();
  uint64_t frames = 0;
  uint64_t calls = 0;
  uint64_t verdicts = 0;
  for (const Lane& lane : lanes_) {
    const Score& score = lane.traffic.score();
    if (!score.first_fault.empty()) {
      return score.first_fault;
    }
    frames += score.frames;
    calls += score.emergency_calls;
    verdicts += score.verdicts;
  }
  if (verdicts != calls || call_records_ != calls) {
    return fmt::format("{} emergency calls gave {} verdicts and {} records", calls, verdicts, call_records_);
  }
  using enum Counter;
  const Engine& gate = *engine_;
  const uint64_t in = gate.total(frames_received) + gate.total(frames_made);
  const uint64_t out = gate.total(frames_sent) + gate.total(frames_absorbed) + gate.total(output_full);
  if (frames != gate.total(frames_received) || in != out) {
    return fmt::format("of {} frames {} were received; {} were received or made, and {} sent, absorbed or dropped",
                       frames, gate.total(frames_received), in, out);
  }
  if (gate.frames_in_use() != 0) {
    return fmt::format("{} packet buffers never came back", gate.frames_in_use());
  }
  return std::nullopt;
}

}  // namespace sosgate::bench
