// What all workers know together.
#pragma once

#include "classifier/prefilter/watchlist.h"
#include "classifier/tables/calls.h"
#include "classifier/tables/registrations.h"

namespace sosgate {

class Monitor;

struct SharedState {
  SharedState(size_t registration_capacity, size_t call_capacity, Paging paging)
      : registrations(registration_capacity, paging, watchlist),
        calls(call_capacity, paging, watchlist),
        routing(call_capacity, paging) {}

  Watchlist watchlist;
  Registrations registrations;
  Calls calls;
  RoutingState routing;
  Monitor* monitor = nullptr;  // Set only by `survey`, before the first frame.
};

}  // namespace sosgate
