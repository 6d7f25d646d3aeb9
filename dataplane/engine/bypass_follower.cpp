#include "dataplane/engine/bypass_follower.h"

#include <fmt/core.h>

#include "classifier/sessions/transactions.h"
#include "dataplane/tcp/state/connection_store.h"

namespace sosgate {

BypassFollower::BypassFollower(Bypass& bypass, Engine& engine, std::vector<std::string>& warnings)
    : bypass_(bypass), engine_(engine) {
  close_ended_earlier();
  engine.connection_store().share_with(bypass.guard());
  size_t unknown = 0;
  for (const ConnectionGuard& earlier : bypass.earlier_guards()) {
    unknown += bypass.guard().take_unknown(earlier);
  }
  if (unknown != 0) {
    warnings.push_back(
        fmt::format("the last process left {} TCP connections out of step, and its record of them is not at hand, so "
                    "they will be reset; keep the same state directory and /dev/shm across a restart",
                    unknown));
  }
}

void BypassFollower::close_ended_earlier() {
  for (const ConnectionGuard& earlier : bypass_.earlier_guards()) {
    engine_.connection_store().close_ended(earlier);
  }
}

void BypassFollower::attach() {
  bypass_.attach();
  close_ended_earlier();  // The earlier program has run until now.
  bypass_.retire_predecessors();
  counts_ = bypass_.inherited_counts();
}

void BypassFollower::check(PortReport& report) {
  PortStatus counts;
  for (const PortStatus& port : engine_.port_status()) {
    counts.bypassed += port.bypassed;
    counts.bypass_resets += port.bypass_resets;
    counts.stale += port.stale;
  }
  const PortStatus before = std::exchange(counts_, counts);
  const bool is_bypassing = counts.bypassed != before.bypassed;
  const bool has_reset = counts.bypass_resets != before.bypass_resets;
  if (is_bypassing || counts.stale != before.stale) {
    Calls& calls = engine_.state().calls;
    calls.for_each_in_progress([&](const Call& call) { calls.update(call.key, note_gap); });
  }
  if (is_bypassing || has_reset) {
    engine_.connection_store().close_ended(bypass_.guard());
  }
  if (!std::exchange(was_bypassing_, is_bypassing) && is_bypassing) {
    report.warnings.emplace_back("the kernel has forwarded frames unread, because a worker stood still or fell behind");
  }
  if (has_reset) {
    report.warnings.emplace_back("the kernel has reset a TCP connection that was out of step, and had no translation");
  }
  if (++checks_ % 10 == 0) {
    report.failure = bypass_.fate();
  }
}

}  // namespace sosgate
