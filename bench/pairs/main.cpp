// sosgate-bench: the in-memory benchmarks. It takes Google Benchmark's options, and --rounds=N.
#include <sys/prctl.h>

#include <cstdio>

#include "bench/pairs/pairs.h"

namespace sosgate::bench {

Profiled::Profiled() { prctl(PR_SET_NAME, "timed"); }
Profiled::~Profiled() { prctl(PR_SET_NAME, "sosgate-bench"); }

namespace {

int run_benchmarks(int64_t rounds) {
  const auto add = [&](const char* name, auto function, auto... arguments) {
    benchmark::RegisterBenchmark(name, function, arguments...)->UseManualTime()->Iterations(rounds);
  };
  const Mix mix;
  add("classify_vs_sofia", classify_vs_sofia);
  add("reject_vs_sofia", reject_vs_sofia);
  add("udp_vs_macswap", against_forwarder, Mix{.registers = 0, .texts = 20, .emergency = 0, .tcp = 0});
  add("tcp_vs_macswap", against_forwarder, Mix{.registers = 0, .texts = 20, .emergency = 0, .tcp = 100});
  add("two_workers_vs_one", two_workers_vs_one);
  add("registers", against_forwarder, Mix{.registers = 100, .texts = 0, .tcp = 0});
  add("minimum_frames", against_forwarder, Mix{.ipv6 = 0, .registers = 0, .texts = 0, .non_sip = 100});
  add("mix", mix_in_full, mix);
  add("mix_10x_subscribers", mix_in_full, Mix{.subscribers = 10 * mix.subscribers});
  add("mix_10x_connections", mix_in_full, Mix{.connections = 10 * mix.connections});
  add("mix_10x_policy", mix_in_full, Mix{.policy_scale = 10});
  add("look_up_200k", registration_look_up, 200'000);
  add("look_up_2m", registration_look_up, 2'000'000);
  return benchmark::RunSpecifiedBenchmarks() != 0 ? 0 : 2;
}

}  // namespace
}  // namespace sosgate::bench

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  constexpr std::string_view option = "--rounds=";
  const std::string_view given = argc > 1 ? argv[1] : "--rounds=100";
  const int64_t rounds = sosgate::parse_number<int64_t>(sosgate::after(given, option.size())).value_or(0);
  if (argc > 2 || !given.starts_with(option) || rounds < 1) {
    std::fputs("Usage: sosgate-bench [--rounds=N] [--benchmark_filter=REGEX]; --help lists more options\n", stderr);
    return 2;
  }
  return sosgate::bench::run_benchmarks(rounds);
} catch (const std::exception& error) {
  std::fprintf(stderr, "sosgate-bench: %s\n", error.what());
  return 1;
}
