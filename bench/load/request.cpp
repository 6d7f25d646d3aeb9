#include "bench/load/request.h"

#include <fmt/core.h>

#include "bench/traffic/memory_rig.h"
#include "bench/traffic/wire_rig.h"
#include "control/files.h"

namespace sosgate::bench {
namespace {

using Seconds = std::chrono::duration<double>;

struct Report {
  void add(std::string_view name, uint64_t count) { figures.emplace_back(name, std::to_string(count)); }
  void add(std::string_view name, double value) { figures.emplace_back(name, fmt::format("{:.2f}", value)); }

  std::vector<std::pair<std::string, std::string>> figures;
  std::optional<std::string> fault;
};

void add_traffic(Report& report, const Score& score, const Histogram& latency, Seconds taken) {
  report.add("seconds", taken.count());
  report.add("messages", score.messages);
  report.add("messages_per_second", score.messages / std::max(taken.count(), 1e-9));
  report.add("frames", score.frames);
  report.add("bytes", score.bytes);
  report.add("emergency_calls", score.emergency_calls);
  report.add("marked", score.marked);
  report.add("redirected", score.redirected);
  report.add("lost", score.lost);
  report.add("emergency_lost", score.emergency_lost);
  report.add("wrong", score.wrong);
  report.add("unexpected", score.unexpected);
  for (const auto& [name, fraction] : percentiles) {
    report.add(fmt::format("latency_us_{}", name), latency.microseconds_at(fraction));
  }
}

std::shared_ptr<const Policy> policy_in(const std::string& path) {
  const PolicyOrFaults policy = path.empty() ? nullptr : load_policy_file(path);
  if (!policy) {
    throw std::runtime_error(policy.error().front().text());
  }
  return *policy;
}

Report run_in_memory(const Request& request) {
  MemoryRig rig{request.mix, {.rate = request.rate, .policy = policy_in(request.policy)}};
  Histogram turns;
  const Score set_up = rig.score();
  const auto began = Stopwatch::now();
  std::vector<size_t> resident;  // After each tenth of the run.
  while (resident.size() < 10) {
    rig.run_round(SIZE_MAX, &turns);
    const Seconds so_far = Stopwatch::now() - began;
    const uint64_t frames = rig.score().frames - set_up.frames;
    const double done =
        request.frames != 0 ? static_cast<double>(frames) / request.frames : so_far.count() / request.seconds;
    while (resident.size() < 10 && done * 10 >= resident.size() + 1) {
      resident.push_back(resident_bytes("VmRSS"));
      if (so_far > std::chrono::seconds{10}) {
        fmt::print(stderr, "{}0%: {} frames, {} kB resident\n", resident.size(), frames, resident.back() / 1000);
      }
    }
  }
  const Seconds taken = Stopwatch::now() - began;

  Report report{.fault = rig.finish()};
  Score score = rig.score();
  score.messages -= set_up.messages;
  score.frames -= set_up.frames;
  score.bytes -= set_up.bytes;
  add_traffic(report, score, turns, taken);
  report.add("resident_bytes_halfway", resident[4]);
  report.add("resident_bytes_at_end", resident.back());
  report.add("buffers_in_use", rig.engine().frames_in_use());
  for (const CounterInfo& info : counter_table) {
    if (const uint64_t count = rig.engine().total(info.counter); count != 0 || info.kind == CounterKind::loss) {
      report.add(fmt::format("sosgate_{}", info.name), count);
    }
  }
  return report;
}

Report run_on_ports(const Request& request) {
  const bool by_frames = request.frames != 0;
  const Duration length = by_frames ? Duration::max() : std::chrono::duration_cast<Duration>(Seconds{request.seconds});
  const WireResult result = run_on_wire(request.mix, {request.access_port, request.core_port, request.rate, length,
                                                      by_frames ? request.frames : UINT64_MAX});
  const Score& score = result.score;
  Report report;
  add_traffic(report, score, result.latency, result.sending);
  report.add("stalled_seconds", Seconds{result.stalled}.count());
  // Ordinary messages may be lost to overload, and those that were only late then arrive unexpected.
  if (score.wrong != 0 || (score.unexpected != 0 && score.lost == 0)) {
    report.fault = score.first_fault;
  } else if (score.emergency_lost != 0) {
    report.fault = fmt::format("{} messages of emergency calls were lost", score.emergency_lost);
  } else if (score.lost != 0 && score.lost == score.messages) {
    report.fault = "nothing came through; check the cables, and that the device is running";
  }
  return report;
}

}  // namespace

int run_request(const Request& request) {
  const Report report = request.access_port.empty() ? run_in_memory(request) : run_on_ports(request);
  std::string text;
  for (const auto& [name, value] : report.figures) {
    text += request.json ? fmt::format("{}\"{}\": {}", text.empty() ? "{" : ", ", name, value)
                         : fmt::format("{:<32}{:>16}\n", name, value);
  }
  fmt::print("{}{}", text, request.json ? "}\n" : "");
  if (report.fault) {
    throw std::runtime_error(*report.fault);
  }
  return 0;
}

}  // namespace sosgate::bench
