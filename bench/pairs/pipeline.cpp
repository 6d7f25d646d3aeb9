// The whole pipeline in memory: beside the forwarder, beside sofia-sip, and on two cores.
#include <sched.h>

#include <future>

#include "bench/pairs/fetching.h"
#include "bench/pairs/pairs.h"

namespace sosgate::bench {
namespace {

// Enough for the sessions to fall out of step, and for a flood to fill the table of calls. A single round only
// shows that a benchmark works.
size_t warm_up_rounds(const benchmark::State& state) { return state.max_iterations > 1 ? 32 : 1; }

void warm_up(const benchmark::State& state, MemoryRig& rig) {
  for (size_t round = 0; round < warm_up_rounds(state); ++round) {
    rig.run_round();
  }
}

void finish_or_throw(MemoryRig& rig) {
  if (const auto fault = rig.finish()) {
    throw std::runtime_error(*fault);
  }
}

Duration time_worker(MemoryRig& rig) {
  const Duration taken = [&] {
    rig.fill();
    const Profiled profiled;
    return rig.run_worker();
  }();
  return taken + rig.check();
}

void add_rates(Medians& medians, const Batch& batch, Duration taken) {
  medians.add("mpps", batch.frames / seconds(taken) / 1e6);
  medians.add("gbps", batch.bytes * 8 / seconds(taken) / 1e9);
  medians.add("frame_bytes", static_cast<double>(batch.bytes) / batch.frames);
  medians.add("sip_per_second", batch.sip_messages / seconds(taken));
}

void run_against_forwarder(benchmark::State& state, MemoryRig& rig) {
  warm_up(state, rig);
  Medians medians;
  while (state.KeepRunning()) {
    const Batch batch = rig.generate();
    if (rig.population().mix().placement == Placement::gm) {
      medians.add("fetch_ns", nanoseconds_each(time_fetching(rig), batch.frames));
    }
    // The forwarder goes first, because the check of the worker's frames moves the sessions on.
    rig.fill();
    const Duration baseline = rig.run_forwarder();
    const Duration ours = time_worker(rig);
    state.SetIterationTime(seconds(ours));
    add_rates(medians, batch, ours);
    medians.add("ns", nanoseconds_each(ours, batch.frames));
    medians.add("baseline_ns", nanoseconds_each(baseline, batch.frames));
    medians.add("ratio", seconds(baseline) / seconds(ours));
  }
  medians.report(state);
}

void report_latency(benchmark::State& state, MemoryRig& rig, const std::string& prefix, size_t messages_at_once,
                    size_t rounds) {
  Histogram turns;
  for (size_t round = 0; round < rounds; ++round) {
    rig.run_round(messages_at_once, &turns);
  }
  for (const auto& [name, fraction] : percentiles) {
    state.counters[prefix + std::string{name}] = turns.microseconds_at(fraction);
  }
}

std::vector<int> allowed_cpus() {
  cpu_set_t set;
  sched_getaffinity(0, sizeof set, &set);
  std::vector<int> cpus;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) {
      cpus.push_back(cpu);
    }
  }
  return cpus;
}

struct Shift {
  size_t frames;
  Stopwatch::time_point began;
  Stopwatch::time_point ended;
};

// One round of one worker on its own CPU. It starts to poll when `unready` has come down to zero.
std::future<Shift> start_shift(MemoryRig& rig, size_t worker, int cpu, std::atomic<int>& unready) {
  return std::async(std::launch::async, [&rig, worker, cpu, &unready] {
    cpu_set_t set{};
    CPU_SET(cpu, &set);
    sched_setaffinity(0, sizeof set, &set);
    const PoolCache cache;
    const Batch batch = rig.generate(worker);
    rig.fill(worker);
    const Profiled profiled;
    const auto deadline = Stopwatch::now() + std::chrono::seconds{5};
    for (--unready; unready != 0 && Stopwatch::now() < deadline;) {
    }
    const auto began = Stopwatch::now();
    return Shift{batch.frames, began, began + rig.run_worker(worker)};
  });
}

// Frames a second, with the workers side by side or one after the other.
double rate_of_two(MemoryRig& rig, const std::vector<int>& cpus, bool together) {
  std::atomic<int> unready{together ? 2 : 1};
  std::future<Shift> running = start_shift(rig, 0, cpus[0], unready);
  if (!together) {
    running.wait();
    unready = 1;
  }
  const Shift second = start_shift(rig, 1, cpus[1], unready).get();
  const Shift first = running.get();
  rig.check();
  const Duration taken = together ? std::max(first.ended, second.ended) - std::min(first.began, second.began)
                                  : (first.ended - first.began) + (second.ended - second.began);
  return (first.frames + second.frames) / seconds(taken);
}

}  // namespace

Mix redirected_invites() {
  return {.abroad = 100, .registers = 0, .texts = 0, .emergency = 100, .tcp = 0, .invites_only = true};
}

void reject_vs_sofia(benchmark::State& state, const Mix& mix) {
  // Phones share the limiter's cells, and at this rate none of those runs dry.
  MemoryRig rig{mix, {.rate = 100'000}};
  const Invites invites{redirected_invites()};
  warm_up(state, rig);
  Medians medians;
  while (state.KeepRunning()) {
    const Batch batch = rig.generate();
    medians.add("fetch_ns", nanoseconds_each(time_fetching(rig), batch.messages));
    const Duration taken = time_worker(rig);
    const double ours = nanoseconds_each(taken, batch.messages);
    const double sofia = invites.sofia_ns();
    state.SetIterationTime(seconds(taken));
    add_rates(medians, batch, taken);
    medians.add("ns", ours);
    medians.add("baseline_ns", sofia);
    medians.add("ratio", sofia / ours);
  }
  medians.report(state);
  finish_or_throw(rig);
}

void against_forwarder(benchmark::State& state, const Mix& mix) {
  MemoryRig rig{mix, {}};
  run_against_forwarder(state, rig);
  finish_or_throw(rig);
  if (mix.placement == Placement::mw) {
    state.counters.insert(
        {{"lasting_calls", rig.score().calls_kept}, {"emergency_registrations", rig.score().registrations_kept}});
  }
}

void many_calls_vs_few(benchmark::State& state, const Mix& mix) {
  const auto with_calls = [&](uint32_t calls) {
    Mix changed = mix;
    changed.lasting_calls = calls;
    return changed;
  };
  MemoryRig few{with_calls(mix.lasting_calls / 10), {}};
  MemoryRig many{with_calls(mix.lasting_calls * 10), {}};
  warm_up(state, few);
  warm_up(state, many);
  Medians medians;
  while (state.KeepRunning()) {
    const size_t frames = few.generate().frames;
    const double baseline = nanoseconds_each(time_worker(few), frames);
    const Batch batch = many.generate();
    const Duration taken = time_worker(many);
    state.SetIterationTime(seconds(taken));
    add_rates(medians, batch, taken);
    medians.add("ns", nanoseconds_each(taken, batch.frames));
    medians.add("baseline_ns", baseline);
    medians.add("ratio", baseline / nanoseconds_each(taken, batch.frames));
  }
  medians.report(state);
  finish_or_throw(few);
  finish_or_throw(many);
  state.counters.insert({{"lasting_calls", many.score().calls_kept}, {"baseline_calls", few.score().calls_kept}});
}

void mix_in_full(benchmark::State& state, const Mix& mix) {
  MemoryRig rig{mix, {}};
  run_against_forwarder(state, rig);
  const auto rounds = static_cast<size_t>(state.iterations());
  report_latency(state, rig, "alone_us_", 1, rounds * 4000);
  report_latency(state, rig, "burst_us_", SIZE_MAX, rounds);
  finish_or_throw(rig);

  const World::Size& size = rig.population().world().size();
  state.counters.insert({{"subscribers", mix.subscribers},
                         {"connections", mix.connections},
                         {"countries", size.countries},
                         {"numbers", size.numbers},
                         {"patterns", size.patterns},
                         {"partners", size.partners},
                         {"rules", size.rules},
                         {"table_bytes", rig.table_bytes()},
                         {"pool_bytes", rig.pool_bytes()},
                         {"whole_pool_bytes", rig.whole_pool_bytes()},
                         {"huge_pages", rig.pool_has_huge_pages() ? 1 : 0}});
}

void two_workers_vs_one(benchmark::State& state, const Mix& mix) {
  const std::vector<int> cpus = allowed_cpus();
  if (cpus.size() < 2) {
    state.SkipWithError("it needs two CPUs");
    return;
  }
  MemoryRig rig{mix, {.workers = 2}};
  for (size_t round = 0; round < warm_up_rounds(state); ++round) {
    rate_of_two(rig, cpus, true);
  }
  Medians medians;
  while (state.KeepRunning()) {
    const double one = rate_of_two(rig, cpus, false);
    const double two = rate_of_two(rig, cpus, true);
    state.SetIterationTime(1 / two);
    medians.add("ns", 1e9 / two);
    medians.add("baseline_ns", 1e9 / one);
    medians.add("ratio", two / one);
  }
  medians.report(state);
  finish_or_throw(rig);
}

}  // namespace sosgate::bench
