// When calls began to fail and when that ended, over all and for each area, route and number.
#pragma once

#include "control/incident/callers.h"

namespace sosgate::incident {

struct Fault {
  // One failure weighs as much as four answered calls.
  static constexpr int64_t failure_weight = 4;
  int64_t weight() const { return failure_weight * static_cast<int64_t>(failed) - static_cast<int64_t>(answered); }

  std::vector<std::string> places;  // Such as "area north". Several, if the same calls failed in each.
  Time began;                       // These two are when failed calls were dialled.
  Time last_failure;
  std::optional<Time> ended;  // When the next answered call was dialled.
  uint64_t failed = 0;
  uint64_t answered = 0;  // Between the first failure and the last.
};

// Adds those among these calls, which are in the order of time.
void find_faults(Calls calls, const std::string& place, std::vector<Fault>& faults);

// Of the faults that have the same failures, keeps those that explain them best. The result is in the order of time.
std::vector<Fault> without_repeats(std::vector<Fault> faults);

}  // namespace sosgate::incident
