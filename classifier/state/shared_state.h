// What all workers know together.
#pragma once

#include "classifier/state/calls.h"
#include "classifier/state/registrations.h"
#include "classifier/state/watchlist.h"

namespace sosgate {

struct SharedState {
  SharedState(size_t registration_capacity, size_t call_capacity, Paging paging)
      : registrations(registration_capacity, paging, watchlist), calls(call_capacity, paging, watchlist) {}

  Watchlist watchlist;
  Registrations registrations;
  Calls calls;
};

}  // namespace sosgate
