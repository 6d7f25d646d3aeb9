// What a mark does to a request. A call keeps its own copy, so that neither a reload nor the failure of a route changes
// it half way.
#pragma once

#include "classifier/policy/policy.h"

namespace sosgate {

// Entries of a request's Route, by their position. Those past the 32nd are never among them.
struct RouteMask {
  void add(size_t position) { bits |= position < 32 ? 1U << position : 0; }
  bool has(size_t position) const { return position < 32 && (bits >> position & 1) != 0; }
  bool empty() const { return bits == 0; }
  bool operator==(const RouteMask&) const = default;

  uint32_t bits = 0;
};

struct Marking {
  static constexpr uint64_t by_digits = 1;  // As a destination.

  bool operator==(const Marking&) const = default;

  Priority priority;
  UriText request_uri;  // Empty if it stays.
  UriText ecscf_uri;
  bool adds_ecscf = false;  // As the last Route.
  RouteMask removed_routes;
  uint64_t route = 0;        // The key of the call's route; 0 if it has none.
  uint64_t destination = 0;  // That route's, `by_digits`, or 0.
};

}  // namespace sosgate
