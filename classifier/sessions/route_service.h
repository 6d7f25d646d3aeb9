// When a route goes out of service, and when it comes back. Nothing here knows a table or the wire.
#pragma once

#include "classifier/tables/route_state.h"

namespace sosgate {

// Not Found, Request Timeout, Temporarily Unavailable, and the server failures. With 477 and 478, Kamailio says
// that it cannot connect to the next hop, or find its address. Busy and barring are about one call.
constexpr bool counts_against_route(uint16_t status) {
  return status == 404 || status == 408 || status == 477 || status == 478 || status == 480 || status / 100 == 5;
}

// Whether a call may try it, though it is out.
bool is_due_for_trial(const RouteState& route, Time now);

// In these, `started` is when the call was sent by that route.
void note_progress(RouteState& route, Time started);
// It was answered, or was busy, or rang until its caller hung up.
void note_success(RouteState& route, Time started);
// True if that takes the route out.
bool note_failure(RouteState& route, Time started, bool had_progress, Time now, Duration hold_down);

// What the probes of one address have shown. Nothing counts until one has been answered.
enum class ProbeStatus : uint8_t { never_answered, up, down };
constexpr auto names(ProbeStatus /*tag*/) { return words("never_answered", "up", "down"); }

// After each probe. What it says holds until `next`, at the latest.
void note_probe(RouteState& route, ProbeStatus status, Time now, Time next);

// The end of maintenance also ends an outage: the operator knows better.
void set_maintenance(RouteState& route, bool is_on, Time now);

}  // namespace sosgate
