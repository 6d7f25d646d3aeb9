// What the calls of some hours or days come to: who did not get through, where and when calls failed, and on what.
#pragma once

#include "control/incident/faults.h"

namespace sosgate::incident {

struct Selection {
  Time from = Time::min();
  Time to = never;  // Not included.
  std::optional<std::string> caller;
};

// One whose last attempt was not answered.
struct Unreached {
  // The last that is known, or nothing. What does not change with the place may come from any call.
  Text last(Text Attempt::* member) const;
  Text last_ever(Text Attempt::* member) const;

  std::vector<const Attempt*> attempts;  // Since the last answered call.
  Calls all;
};

struct AnswerRatio {
  uint64_t of(CallResult result) const { return results[static_cast<size_t>(result)]; }

  std::string name;  // Empty for the calls that have none.
  uint64_t calls = 0;
  std::array<uint64_t, count_of<CallResult>> results{};
  std::optional<Duration> median_time_to_answer;
  std::optional<Duration> time_to_answer_95;
};

// Of one handset model or roaming partner.
struct Defects {
  std::string name;
  uint64_t calls = 0;
  uint64_t not_recognised = 0;
  uint64_t no_redial = 0;
  uint64_t no_location = 0;
  uint64_t no_callback = 0;
};

struct Incident {
  // The policy gives an area to a call that has a cell and none, and its names to the networks that roamers visit.
  Incident(const std::vector<std::string>& paths, const std::shared_ptr<const Policy>& policy, Selection given);

  Selection selection;
  Attempts attempts;
  std::vector<std::string> warnings;
  std::optional<Callers> callers;

  // The rest is about the selected calls. Lists of calls and callers are in the order of time; others have the worst
  // first.
  std::vector<const Attempt*> calls;
  std::vector<Unreached> unreached;
  std::vector<Unreached> sent_abroad;
  uint64_t reached_later = 0;  // Callers who had a failure, and then an answered call.
  std::vector<Fault> faults;
  AnswerRatio total;
  std::vector<AnswerRatio> by_number, by_service, by_area, by_route;
  std::vector<Defects> by_handset, by_partner;
};

}  // namespace sosgate::incident
