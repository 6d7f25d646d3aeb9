#include "bench/load/request.h"

#include <fmt/core.h>

#include "bench/load/capture.h"
#include "bench/rigs/memory_rig.h"
#include "bench/rigs/wire_rig.h"
#include "bench/selftest/selftest.h"
#include "library/files.h"

namespace sosgate::bench {
namespace {

using Seconds = std::chrono::duration<double>;

struct Report {
  void add(std::string_view name, uint64_t count) { figures.emplace_back(name, std::to_string(count)); }
  void add(std::string_view name, double value) { figures.emplace_back(name, fmt::format("{:.2f}", value)); }

  std::vector<std::pair<std::string, std::string>> figures;
  std::optional<std::string> fault;
};

// `sent` is the measured part of the run, and `score` all of it.
void add_traffic(Report& report, const Score& sent, const Score& score, const Histogram& latency, Seconds taken) {
  report.add("seconds", taken.count());
  report.add("messages", sent.messages);
  report.add("messages_per_second", sent.messages / std::max(taken.count(), 1e-9));
  report.add("frames", sent.frames);
  report.add("bytes", sent.bytes);
  report.add("emergency_calls", score.emergency_calls);
  report.add("marked", score.marked);
  report.add("redirected", score.redirected);
  report.add("respelled", score.respelled);
  report.add("segments_out_of_order", score.out_of_order);
  report.add("lasting_calls", score.calls_kept);
  report.add("emergency_registrations", score.registrations_kept);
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

  Score sent = rig.score();
  sent.subtract_sent(set_up);
  Report report{.fault = rig.finish()};
  add_traffic(report, sent, rig.score(), turns, taken);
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

Duration timeout_of(const Request& request) {
  const double otherwise = request.is_selftest ? 3 : 1;
  return std::chrono::duration_cast<Duration>(Seconds{request.timeout != 0 ? request.timeout : otherwise});
}

Report run_on_ports(const Request& request) {
  const bool by_frames = request.frames != 0;
  const Duration length = by_frames ? Duration::max() : std::chrono::duration_cast<Duration>(Seconds{request.seconds});
  const WireResult result = run_on_wire(request.mix, {request.access_port, request.core_port, request.rate, length,
                                                      by_frames ? request.frames : UINT64_MAX, timeout_of(request)});
  const Score& score = result.outcomes;
  Report report;
  add_traffic(report, result.sent, score, result.latency, result.sending);
  report.add("stalled_seconds", Seconds{result.stalled}.count());
  report.add("sending_us_per_message", 1e6 * Seconds{result.in_ports}.count() / std::max<uint64_t>(score.messages, 1));
  // Ordinary messages may be lost to overload, and those that were only late then arrive unexpected.
  if (score.wrong != 0 || (score.unexpected != 0 && score.lost == 0)) {
    report.fault = score.first_fault;
  } else if (score.emergency_lost != 0) {
    report.fault = fmt::format("{} messages of emergency calls were lost", score.emergency_lost);
  } else if (score.lost != 0 && score.lost == score.messages) {
    report.fault = "nothing came through; check the cables, and that the device is running";
  } else if (result.sent.messages == 0 && score.lost != 0) {
    report.fault = "the run could not be set up: " + score.first_fault;
  }
  return report;
}

Report run_into_file(const Request& request) {
  const Score score = write_capture(request);
  Report report;
  report.add("messages", score.messages);
  report.add("frames", score.frames);
  report.add("bytes", score.bytes);
  report.add("emergency_calls", score.emergency_calls);
  if (!score.first_fault.empty()) {
    report.fault = score.first_fault;
  }
  return report;
}

Selftest selftest_for(const Request& request) {
  // The generator's policy has no rule for the test's calls, so it decides as every policy without one does.
  const auto policy = request.policy.empty() ? World{1, request.mix.placement}.policy() : policy_in(request.policy);
  if (request.has_placement && policy->placement != request.mix.placement) {
    throw std::runtime_error(fmt::format("{} is for the other placement; leave out --placement", request.policy));
  }
  return {request.access_port, request.core_port,   policy,      request.sip_port, request.jumbo_mtu,
          request.vlan,        timeout_of(request), request.json};
}

}  // namespace

int run_request(const Request& request) {
  if (request.is_selftest) {
    return run_selftest(selftest_for(request));
  }
  const Report report = !request.capture.empty()      ? run_into_file(request)
                        : request.access_port.empty() ? run_in_memory(request)
                                                      : run_on_ports(request);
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
