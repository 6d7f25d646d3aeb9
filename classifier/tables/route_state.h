// What is known of each route, and of what has just failed each caller.
#pragma once

#include "classifier/base/fixed_vector.h"
#include "classifier/policy/policy.h"
#include "classifier/tables/keyed_table.h"
#include "classifier/tables/registration.h"

namespace sosgate {

enum class RouteStatus : uint8_t { in_service, out_of_service, maintenance };
constexpr auto names(RouteStatus /*tag*/) { return words("in_service", "out_of_service", "maintenance"); }

struct RouteState {
  RouteStatus status() const {
    return is_in_maintenance ? RouteStatus::maintenance
           : is_out          ? RouteStatus::out_of_service
                             : RouteStatus::in_service;
  }
  // It never expires. That of a route which the policy no longer has makes way in the end.
  SlotLabel label() const { return SlotLabel::of(key, UINT32_MAX - (is_out ? 1 : 2), !is_in_maintenance); }

  uint64_t key = 0;
  Time since;                            // When it went out or came back. Calls from before then say nothing of it.
  Time held_until;                       // While it is out: the end of its hold-down.
  Time probed_until;                     // Until then a probe stands in for trial calls.
  uint32_t failures = 0;                 // Of calls in a row, since one was answered.
  uint32_t failures_since_progress = 0;  // The same since one rang.
  bool is_out = false;
  bool is_probe_down = false;
  bool is_in_maintenance = false;
};

// How long a redial is awaited: time to register for emergency and dial again.
constexpr std::chrono::minutes time_to_redial{2};

// A caller's last attempts.
struct CallerHistory {
  static constexpr std::chrono::minutes lifetime = time_to_redial;
  using RequestUri = FixedString<127>;

  SlotLabel label() const { return SlotLabel::of(key, to_seconds(changed + lifetime), true); }

  uint64_t key = 0;
  Time changed;
  FixedVector<ShortFingerprint, 8> failed;  // Destinations, in this round.
  uint32_t rounds = 0;                      // How often the caller has started again from the first route.
  ShortFingerprint urn = 0;                 // Of the last call to a number that had our 380: its URN,
  DialString number;                        // its number,
  RequestUri request_uri;                   // and its Request-URI.
};

struct RoutingState {
  RoutingState(size_t call_capacity, Paging paging) : routes(route_capacity, paging), callers(call_capacity, paging) {}

  static size_t bytes_for(size_t call_capacity) {
    return KeyedTable<RouteState>::bytes_for(route_capacity) + KeyedTable<CallerHistory>::bytes_for(call_capacity);
  }

  static constexpr size_t route_capacity = 4 * Policy::max_routes;
  KeyedTable<RouteState> routes;
  KeyedTable<CallerHistory> callers;
};

}  // namespace sosgate
