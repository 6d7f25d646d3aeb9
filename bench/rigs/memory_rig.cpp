#include "bench/rigs/memory_rig.h"

#include <fmt/core.h>
#include <malloc.h>
#include <rte_lcore.h>
#include <sys/mman.h>

#include <fstream>

#include "bench/rigs/forwarder.h"
#include "bench/rigs/generators.h"
#include "bench/traffic/script.h"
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

size_t longest_message(const Mix& mix) { return mix.placement == Placement::mw ? 3600 : 2400; }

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
    : population_(mix),
      owners_(options.workers),
      rate_(options.rate),
      round_frames_(sessions * (longest_message(mix) / (mix.mtu - 80) + 1)) {
  Settings settings;
  settings.workers = options.workers;
  settings.limits.registrations = mix.subscribers + mix.lasting_calls + mix.emergency_registrations;
  settings.limits.connections = std::max<size_t>(mix.connections, 1000);
  malloc_trim(0);  // Or the policy would hide in memory that an earlier run has freed.
  const size_t resident_before = resident_bytes("RssAnon");
  engine_ = std::make_unique<MemoryEngine>(
      settings, options.policy ? options.policy : population_.world().policy(), Mode::enforce,
      MemoryEngine::Options{.paging = Paging::upfront, .ring_size = 65536, .extra_frames = round_frames_});
  if (mix.placement == Placement::gm) {
    population_.register_all(engine_->state().registrations, start_of_run);
  }
  malloc_trim(0);
  table_bytes_ = resident_bytes("RssAnon") - resident_before;
  if (rte_lcore_id() == LCORE_ID_ANY) {
    cache_.emplace();
  }

  loads_.reserve(options.workers);
  for (uint32_t worker = 0; worker < options.workers; ++worker) {
    pool_has_huge_pages_ = move_to_huge_pages(memory_of(engine_->pool(worker))) && pool_has_huge_pages_;
    const Generator::Options share{sessions_for(rate_), worker, static_cast<uint32_t>(options.workers), true};
    loads_.push_back({make_generator(population_, share), start_of_run});
    run_while(Generator::Phase::setting_up, worker);
  }
}

void MemoryRig::run_while(Generator::Phase phase, size_t worker) {
  const Generator& traffic = *loads_[worker].traffic;
  // A trunk that loses its SYNs would be tried for ever.
  while (traffic.phase() == phase && traffic.score().lost == 0) {
    generate(worker);
    fill(worker);
    run_worker(worker);
    check();
  }
}

size_t MemoryRig::whole_pool_bytes() const { return memory_of(engine_->pool(0)).len; }
size_t MemoryRig::pool_bytes() const {
  const size_t buffers = engine_->pool(0)->size;
  return whole_pool_bytes() / buffers * (buffers - round_frames_);
}

Batch MemoryRig::generate(size_t worker, size_t most) {
  WorkerLoad& load = loads_[worker];
  const Score& score = load.traffic->score();
  const Batch so_far{score.messages, score.sip_messages, score.frames, score.bytes};
  load.messages.clear();
  for (size_t empty_rounds = 0; load.messages.size() < most;) {
    if (const Message* each = load.traffic->next(load.now)) {
      load.messages.push_back(each);
    } else if (!load.messages.empty() || load.traffic->phase() == Generator::Phase::over) {
      break;
    } else if (++empty_rounds == 100) {
      throw std::runtime_error("no session can go on; the pipeline keeps a TCP window shut");
    }
  }
  const Batch batch{score.messages - so_far.messages, score.sip_messages - so_far.sip_messages,
                    score.frames - so_far.frames, score.bytes - so_far.bytes};
  load.frame_interval =
      Duration{static_cast<int64_t>(1e9 / rate_ * batch.messages / std::max<size_t>(batch.frames, 1))};
  return batch;
}

void MemoryRig::inject(const Message& message, size_t worker) {
  for (size_t index = 0; index < message.frames.size(); ++index) {
    if (!engine_->inject(message.from, message.frames[index], 0, worker)) {
      throw std::runtime_error("a round found no room in the rings or the pool; frames may have leaked");
    }
  }
}

void MemoryRig::fill(size_t worker) {
  for (const Message* each : loads_[worker].messages) {
    inject(*each, worker);
  }
}

Duration MemoryRig::run_worker(size_t worker, Histogram* turns) {
  WorkerLoad& load = loads_[worker];
  const auto began = Stopwatch::now();
  auto turn_began = began;
  while (const size_t frames = engine_->poll(load.now, worker)) {
    load.now += load.frame_interval * frames;
    if (turns != nullptr) {
      turns->add(Stopwatch::now() - turn_began);
      turn_began = Stopwatch::now();
    }
  }
  return Stopwatch::now() - began;
}

void MemoryRig::deliver(size_t worker) {
  WorkerLoad& load = loads_[worker];
  engine_->drain(*this);
  for (const Side side : {Side::access, Side::core}) {
    const auto receive = [&](std::string_view frame, uint32_t /*cut_off*/) {
      load.traffic->receive(side, frame, load.now);
    };
    engine_->collect(side, receive, SIZE_MAX, worker);
  }
}

Duration MemoryRig::check() {
  const Time latest = std::ranges::max_element(loads_, {}, &WorkerLoad::now)->now;
  Duration taken{};
  for (size_t worker = 0; worker < loads_.size(); ++worker) {
    WorkerLoad& load = loads_[worker];
    deliver(worker);
    bool was_probed = false;
    while (const Message* answer = load.traffic->next_written()) {
      inject(*answer, worker);
      was_probed = true;
    }
    if (was_probed) {
      taken += run_worker(worker);
      deliver(worker);
    }
    load.traffic->give_up(never);
    load.now = std::max(load.now, latest);
  }
  return taken;
}

void MemoryRig::verdict(const VerdictEvent& event) {
  const bool is_in_front = population_.mix().placement == Placement::gm;
  const uint32_t phone =
      (is_in_front ? population_.phone_at(event.envelope.source.address) : phone_named_by(event.call_id.view()))
          .value_or(0);
  loads_[population_.owner_of(phone, owners_)].traffic->check_verdict(event, phone);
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
  for (const Message* each : loads_.front().messages) {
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

std::optional<std::string> MemoryRig::check_lasting_state() const {
  const Mix& mix = population_.mix();
  if (score().calls_kept != mix.lasting_calls || score().registrations_kept != mix.emergency_registrations) {
    return fmt::format("only {} of {} emergency calls and {} of {} emergency registrations lasted the run",
                       score().calls_kept, mix.lasting_calls, score().registrations_kept, mix.emergency_registrations);
  }
  return std::nullopt;
}

std::optional<std::string> MemoryRig::finish() {
  for (size_t worker = 0; worker < loads_.size(); ++worker) {
    loads_[worker].traffic->wind_down();
    run_while(Generator::Phase::winding_down, worker);
  }
  engine_->finish(loads_.front().now, *this);
  check();
  uint64_t frames = 0;
  uint64_t calls = 0;
  uint64_t verdicts = 0;
  for (const WorkerLoad& load : loads_) {
    const Score& score = load.traffic->score();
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
  const Engine& pipeline = *engine_;
  const uint64_t in = pipeline.total(frames_received) + pipeline.total(frames_made);
  const uint64_t out = pipeline.total(frames_sent) + pipeline.total(frames_absorbed) + pipeline.total(output_full);
  if (frames != pipeline.total(frames_received) || in != out) {
    return fmt::format("of {} frames {} were received; {} were received or made, and {} sent, absorbed or dropped",
                       frames, pipeline.total(frames_received), in, out);
  }
  if (pipeline.total(frames_handed_over) != 0) {
    return fmt::format("{} frames went to a worker that does not own them", pipeline.total(frames_handed_over));
  }
  if (pipeline.frames_in_use() != 0) {
    return fmt::format("{} packet buffers never came back", pipeline.frames_in_use());
  }
  return check_lasting_state();
}

}  // namespace sosgate::bench
