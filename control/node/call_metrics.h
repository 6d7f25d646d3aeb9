// Counts ended calls by the policy's areas, numbers and routes. Each label exists from the moment that a policy names
// it, so that its first call shows in increase(), and none comes from the wire.
#pragma once

#include <limits>
#include <map>
#include <mutex>

#include "control/report/call_result.h"

namespace sosgate {

// For any thread.
class CallMetrics {
 public:
  static constexpr std::array wait_bounds{
      0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, std::numeric_limits<double>::infinity()};

  using ByLabel = std::map<std::string, std::array<uint64_t, count_of<CallResult>>, std::less<>>;
  struct Waits {
    std::array<uint64_t, wait_bounds.size()> buckets{};
    double seconds = 0;
  };
  struct Counts {
    ByLabel areas;
    ByLabel numbers;
    ByLabel routes;
    std::array<Waits, static_cast<size_t>(CallResult::unknown)> waits;  // By result.
  };

  explicit CallMetrics(const Policy& policy) { set_policy(policy); }

  // The labels that stay keep their counts.
  void set_policy(const Policy& policy);
  void add(const CallRecord& record);
  Counts counts() const;

 private:
  mutable std::mutex mutex_;
  Counts counts_;
};

}  // namespace sosgate
