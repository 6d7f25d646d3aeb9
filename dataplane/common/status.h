// What the control thread can see of the data plane. Reading it never delays a worker.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "classifier/base/counters.h"
#include "classifier/tables/call.h"
#include "dataplane/common/port_set.h"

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
  bool held_down = false;  // By us, because the other port has no link.

  // On a kernel interface. The first three go on from those of the process before.
  uint64_t bypassed = 0;       // Forwarded by the kernel, unread.
  uint64_t withheld = 0;       // Dropped by the kernel, as segments of connections that are out of step.
  uint64_t bypass_resets = 0;  // Such connections that it has reset.
  uint64_t stale = 0;          // Dropped, because the worker stood still while they waited.
};

// What has happened to the ports since the last report, in words for the log.
struct PortReport {
  std::vector<std::string> notices;
  std::vector<std::string> warnings;
  std::optional<std::string> failure;  // A device was reset or removed. Only a new start mends that.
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
  PortsSeen unlisted_ports;  // Those of the servers.

  // These count every verdict and call, also those whose events were lost.
  By<By<By<By<Tally, Access>, Roaming>, DetectedBy>, Action> emergency_requests;
  Tally unenforced_requests;
  By<Tally, Outcome> call_outcomes;
  By<Tally, Conveyance> call_locations;
};

}  // namespace sosgate
