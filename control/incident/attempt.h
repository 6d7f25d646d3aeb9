// One emergency call as a report knows it, and all those of its files.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>

#include "control/incident/text_pool.h"
#include "control/report/call_result.h"

namespace sosgate::incident {

// The kinds of audit line. A later one tells more than an earlier one.
enum class Event : uint8_t { verdict, progress, call };
constexpr auto names(Event /*tag*/) { return words("verdict", "progress", "call"); }

// The members are named after the audit log's fields. A text that the line lacks is empty.
struct Attempt {
  CallResult result() const { return result_of(outcome, status, action, static_cast<bool>(doubt), waited); }
  bool is_answered() const { return outcome == Outcome::answered; }
  // The phone's next attempt goes through the network that it visits, and does not cross this wire.
  bool was_sent_abroad() const { return roaming == Roaming::outbound && result() == CallResult::redirected; }

  Time time;
  std::optional<Duration> waited;
  std::optional<bool> rang;
  uint32_t order = 0;  // Among all calls, by time.
  uint16_t status = 0;
  Event event = Event::verdict;
  Outcome outcome = Outcome::unknown;
  Action action = Action::pass;
  DetectedBy detected_by = DetectedBy::urn;
  Roaming roaming = Roaming::unknown;
  Registered registration = Registered::unknown;
  bool has_version = false;
  bool has_verdict = false;  // Such a line was among its lines.
  bool enforced = false;
  bool anonymous = false;
  bool has_location = false;
  bool was_redialled = false;
  Text call_id, caller, callback, imei, instance, user_agent;
  Text cell, tac, plmn, country, area, partner;
  Text dialled, urn, list_entry, doubt, rule, route, policy;
};

class Attempts {
 public:
  // Of the lines with one id, that which tells most counts.
  void add(uint64_t id, const Attempt& line);
  // In the order of time. A call that several nodes or hops saw is there once.
  std::vector<Attempt*> in_order();

  TextPool texts;

 private:
  std::deque<Attempt> all_;
  boost::unordered_flat_map<uint64_t, Attempt*> by_id_;
};

}  // namespace sosgate::incident
