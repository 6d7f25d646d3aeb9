#include "cli/replay_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "control/report/event_format.h"
#include "control/report/wire_warnings.h"

namespace sosgate::cli {
namespace {

// True if any counter of this kind has moved.
bool print_counters(const Engine& engine, CounterKind kind, std::string_view heading) {
  bool any = false;
  for (const CounterInfo& info : counter_table) {
    if (const uint64_t count = engine.total(info.counter); info.kind == kind && count != 0) {
      if (!std::exchange(any, true)) {
        fmt::print(stderr, "{}:\n", heading);
      }
      fmt::print(stderr, "  {:>10}  {:<24}{}\n", count, info.name, info.help);
    }
  }
  return any;
}

void print_warnings(const Engine& engine, Placement placement) {
  for (const std::string& warning : {unlisted_ports_warning(engine), placement_warning(engine, placement)}) {
    if (!warning.empty()) {
      fmt::print(stderr, "warning: {}\n", warning);
    }
  }
}

void advise_on_capture(const Engine& engine, const Played& played) {
  for (const std::string& line : played.advice()) {
    fmt::print(stderr, "{}\n", line);
  }
  if (engine.total(Counter::bad_checksum) != 0) {
    fmt::print(stderr,
               "A capture on the sending host has wrong checksums if it offloads them; tcprewrite --fixcsum mends "
               "that.\n");
  }
}

}  // namespace

void ReplayReport::verdict(const VerdictEvent& event) {
  ++actions_[static_cast<size_t>(event.verdict.action)];
  unenforced_ += event.enforced ? 0 : 1;
  fmt::print("{}\n", json_ ? to_line(event_json(event)) : event_line(event));
}

void ReplayReport::call_ended(const CallRecord& record) { calls_.emplace_back(record.started, record_line(record)); }

void ReplayReport::print_summary(const Engine& engine, Placement placement, const Played& played) {
  std::fflush(stdout);
  const auto count = [this](Action action) { return actions_[static_cast<size_t>(action)]; };
  fmt::print(stderr, "Verdicts: {} mark, {} reject, {} pass, {} forbid; {} not enforced\n", count(Action::mark),
             count(Action::reject), count(Action::pass), count(Action::forbid), unenforced_);
  if (!calls_.empty()) {
    fmt::print(stderr, "Emergency calls:\n");
  }
  std::ranges::sort(calls_);
  for (const auto& [started, line] : calls_) {
    fmt::print(stderr, "  {}\n", line);
  }
  print_counters(engine, CounterKind::activity, "Traffic");
  print_counters(engine, CounterKind::fail_open, "Crossed without full service");
  print_counters(engine, CounterKind::loss, "Discarded");
  advise_on_capture(engine, played);
  if (engine.total(Counter::tcp_edits) != 0) {
    fmt::print(
        stderr,
        "TCP was edited, and the hosts in a capture do not react to that. To judge every call, add --observe.\n");
  }
  print_warnings(engine, placement);
  if (print_counters(engine, CounterKind::blind, "Blind")) {
    fmt::print(
        stderr,
        "sosgate is blind to encrypted traffic and to WebSocket, and cannot see emergency calls in them. Place it\n"
        "behind the P-CSCF (placement = \"mw\"), where SIP is in clear.\n");
  } else if (engine.total(Counter::esp_read) != 0) {
    fmt::print(stderr,
               "Under ESP, requests can be read but not edited or answered. To enforce verdicts, place sosgate\n"
               "behind the P-CSCF (placement = \"mw\").\n");
  } else if (engine.total(Counter::sip_messages) == 0 && engine.total(Counter::frames_received) != 0 &&
             played.cut_off == 0) {
    fmt::print(stderr, "No SIP was found. Check where the capture was taken, and with which filter.\n");
  }
}

}  // namespace sosgate::cli
