#include "classifier/sessions/route_service.h"

namespace sosgate {
namespace {

constexpr uint32_t failures_to_go_out = 3;

void set_out(RouteState& route, bool is_out, Time since) {
  if (std::exchange(route.is_out, is_out) != is_out) {
    route.since = since;
  }
}

}  // namespace

bool is_due_for_trial(const RouteState& route, Time now) {
  return route.status() == RouteStatus::out_of_service && now >= route.held_until && now >= route.probed_until;
}

void note_progress(RouteState& route, Time started) {
  if (started >= route.since) {
    route.failures_since_progress = 0;
    set_out(route, false, started);
  }
}

void note_success(RouteState& route, Time started) {
  route.failures = started >= route.since ? 0 : route.failures;
  note_progress(route, started);
}

// A gateway may play an announcement before each failure, so a call's own progress does not excuse those before it.
bool note_failure(RouteState& route, Time started, bool had_progress, Time now, Duration hold_down) {
  if (started < route.since) {
    return false;
  }
  ++route.failures;
  ++route.failures_since_progress;
  const bool goes_out =
      !route.is_out && (had_progress ? route.failures : route.failures_since_progress) >= failures_to_go_out;
  set_out(route, route.is_out || goes_out, now);
  route.held_until = now + hold_down;
  return goes_out;
}

void note_probe(RouteState& route, ProbeStatus status, Time now, Time next) {
  if (status == ProbeStatus::never_answered) {
    return;
  }
  route.probed_until = next;
  const bool was_down = std::exchange(route.is_probe_down, status == ProbeStatus::down);
  // Only once: a call that had nowhere else to go may show that the route works, whatever has become of the probes.
  if (route.is_probe_down && !was_down) {
    set_out(route, true, now);
  } else if (status == ProbeStatus::up && route.is_out && (was_down || now >= route.held_until)) {
    // A node may answer OPTIONS and still fail calls. Its count stands, so that one more failure takes it out again.
    set_out(route, false, now);
  }
}

void set_maintenance(RouteState& route, bool is_on, Time now) {
  if (route.status() != (is_on ? RouteStatus::maintenance : RouteStatus::in_service)) {
    route = {.key = route.key,
             .since = now,
             .probed_until = route.probed_until,
             .is_probe_down = route.is_probe_down,
             .is_in_maintenance = is_on};
  }
}

}  // namespace sosgate
