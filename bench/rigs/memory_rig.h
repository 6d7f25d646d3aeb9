// Drives the production worker loop on ring ports in rounds: generate, fill the rings, time the polls, check.
// Only the polls are timed. A MAC-swapping forwarder can take the worker's place on the same ports and frames.
#pragma once

#include "bench/rigs/histogram.h"
#include "bench/traffic/generator.h"
#include "bench/traffic/population.h"
#include "dataplane/engine/memory_engine.h"

namespace sosgate::bench {

struct Batch {
  size_t messages = 0;
  size_t sip_messages = 0;
  size_t frames = 0;
  size_t bytes = 0;
};

using Stopwatch = std::chrono::steady_clock;

// This process's resident memory of one kind: VmRSS for all, RssAnon for what is not DPDK's.
size_t resident_bytes(std::string_view kind);

// Gives the calling thread a cache in the frame pools, as a worker has.
struct PoolCache {
  PoolCache();
  PoolCache(const PoolCache&) = delete;
  ~PoolCache();
};

// The forwarder needs the rig to be the only one. Each worker's steps may run on a thread of its own, except for
// check().
class MemoryRig : Observer {
 public:
  // The events of a round fit the worker's ring, even if every message starts one call and displaces another.
  static constexpr size_t sessions = 8000;

  struct Options {
    size_t workers = 1;
    double rate = 200'000;                 // Messages a second for each worker, on the pipeline's clock.
    std::shared_ptr<const Policy> policy;  // If null, the world's.
  };

  // Registers every subscriber, opens every connection, and starts the emergency calls that are to last.
  MemoryRig(const Mix& mix, const Options& options);

  // Makes the next round, or this many messages of it.
  Batch generate(size_t worker = 0, size_t most = SIZE_MAX);
  // Copies them into fresh mbufs in the input rings.
  void fill(size_t worker = 0);
  // Polls until those are empty. With `turns`, it also times each poll.
  Duration run_worker(size_t worker = 0, Histogram* turns = nullptr);
  // Checks and frees all that left, and checks the events. Probes are answered first, which takes the worker the time
  // that is returned.
  Duration check();
  // All four, for the first worker.
  Batch run_round(size_t most = SIZE_MAX, Histogram* turns = nullptr);

  // In place of run_worker() and check(). Throws if a frame is missing or wrong.
  Duration run_forwarder();

  // Ends the run. Says what went wrong, if anything did, in an outcome, an event, the frame count or the pools.
  std::optional<std::string> finish();

  const Population& population() const { return population_; }
  const Score& score(size_t worker = 0) const { return loads_[worker].traffic->score(); }
  const std::vector<const Message*>& messages() const { return loads_.front().messages; }  // Of the latest round.
  const MemoryEngine& engine() const { return *engine_; }
  size_t table_bytes() const { return table_bytes_; }
  // The pool's size without the part that holds a round, and with it.
  size_t pool_bytes() const;
  size_t whole_pool_bytes() const;
  bool pool_has_huge_pages() const { return pool_has_huge_pages_; }

 private:
  struct alignas(64) WorkerLoad {
    std::unique_ptr<Generator> traffic;
    Time now;
    Duration frame_interval{};
    std::vector<const Message*> messages;
  };

  void verdict(const VerdictEvent& event) override;
  void call_ended(const CallRecord& /*record*/) override { ++call_records_; }
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}
  void inject(const Message& message, size_t worker);
  void deliver(size_t worker);
  void run_while(Generator::Phase phase, size_t worker);
  std::optional<std::string> check_lasting_state() const;
  void check_forwarded(Side from);

  Population population_;
  FlowOwners owners_;
  double rate_;
  size_t round_frames_;
  size_t table_bytes_ = 0;
  bool pool_has_huge_pages_ = true;
  uint64_t call_records_ = 0;
  std::unique_ptr<MemoryEngine> engine_;
  std::optional<PoolCache> cache_;
  std::vector<WorkerLoad> loads_;
};

}  // namespace sosgate::bench
