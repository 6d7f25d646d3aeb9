// What the control thread can see of the data plane. Reading it never delays a worker.
#pragma once

#include <array>
#include <string>

#include "classifier/base/counters.h"
#include "classifier/state/call.h"

namespace sosgate {

struct PortStatus {
  std::string name;
  bool link_up = false;
  uint64_t frames_received = 0;
  uint64_t frames_sent = 0;
  uint64_t bytes_received = 0;
  uint64_t bytes_sent = 0;
  uint64_t missed = 0;  // Dropped by the port because a worker or its pool fell behind.
  uint64_t receive_errors = 0;
  uint64_t send_errors = 0;
};

// One worker writes these, and any thread reads them.
struct alignas(64) WorkerStatus {
  template <class T, class Enum>
  using By = std::array<T, count_of<Enum>>;

  // Bucket n counts the bursts that took up to 2^n microseconds, from the port to the port. The last has the rest.
  static constexpr size_t burst_buckets = 16;

  Counters counters;
  Tally loops;  // Stands still only if the worker does.
  Tally busy_nanoseconds;
  std::array<Tally, burst_buckets> bursts;
  Tally connections;
  Tally busy_connections;
  Tally datagrams;

  // These count every verdict and call, also those whose events were lost.
  By<By<By<By<Tally, Access>, Roaming>, DetectedBy>, Action> emergency_requests;
  Tally unenforced_requests;
  By<Tally, Outcome> call_outcomes;
  By<Tally, Conveyance> call_locations;
};

}  // namespace sosgate
