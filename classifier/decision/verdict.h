// What was decided about one request, and why. It refers to neither the packet nor the policy.
#pragma once

#include "classifier/decision/location.h"
#include "classifier/policy/dialled.h"
#include "classifier/policy/terms.h"

namespace sosgate {

// Which list made a number an emergency number.
enum class ListRole : uint8_t { none, visited, ours, roamers_home, universal, any };
constexpr auto names(ListRole /*tag*/) {
  return words("none", "the list of the phone's country", "our own list", "the list of the roamer's home country",
               "the built-in 112 and 911", "all lists, which apply to a phone that is unlocated or unregistered");
}

// Why a number only may be an emergency. Its request is tried as dialled: it leaves unchanged, and the phone gets a
// 380 if the core does not know the number.
enum class Doubt : uint8_t { none, number, place, private_network, never_reject };
constexpr auto names(Doubt /*tag*/) { return words("none", "number", "place", "private_network", "never_reject"); }

// Not Found, Gone, Address Incomplete, Ambiguous, and Does Not Exist Anywhere (RFC 3261 21).
constexpr bool says_number_is_unknown(uint16_t status) {
  return status == 404 || status == 410 || status == 484 || status == 485 || status == 604;
}

struct Verdict {
  bool emergency = false;
  Action action = Action::pass;
  DetectedBy detected_by = DetectedBy::urn;
  Roaming roaming = Roaming::unknown;
  Registered registration = Registered::unknown;
  ListRole list = ListRole::none;
  bool never_reject = false;
  bool keeps_number = false;  // The number's entry asks for that: the call is routed by its digits.
  bool had_prefix = false;    // `number` is what followed it.
  Doubt doubt = Doubt::none;
  uint8_t unknown_labels = 0;  // How many must go from the end of `urn` to leave one of mark.known_urns.
  Location location;
  uint32_t entry = 0;          // Into the policy's numbers, when `list` is a configured one.
  TrackingArea tracking_area;  // Read only if the policy has areas.
  DialString number;
  RuleName rule;
  RuleName area;   // The first that has the phone's cell; empty if none has.
  RuleName route;  // What a mark sends the call by: a route, Route::digits, or empty for neither.
  ServiceUrn urn;  // The service that is asked for, and that a 380 names.

  // It is tried as dialled, and the core has not yet said that it does not know the number.
  bool is_doubtful() const { return doubt != Doubt::none && !emergency; }

  // An emergency, or one that may be.
  bool is_found() const { return emergency || doubt != Doubt::none; }

  // What our core can route of `urn`.
  ServiceUrn marked_urn() const {
    ServiceUrn known = urn;
    for (size_t dropped = 0; dropped < unknown_labels; ++dropped) {
      known.generalise();
    }
    return known;
  }
  bool is_urn_shortened() const { return action == Action::mark && unknown_labels != 0; }
  // The URN that the action sends.
  ServiceUrn reported_urn() const { return is_urn_shortened() ? marked_urn() : urn; }

  std::string_view reported_route() const { return action == Action::mark ? route.view() : ""; }

  // Marks the request in place of answering it, and names the reason.
  void mark_instead(std::string_view reason) {
    action = Action::mark;
    rule.assign(reason);
  }
};

// The names of the decisions that no [[rules]] entry made.
namespace built_in_rule {
constexpr std::string_view circuit_switched = "default-circuit-switched-media";
constexpr std::string_view unregistered = "default-unregistered";
constexpr std::string_view emergency_registered = "default-emergency-registered";
constexpr std::string_view outbound = "default-outbound-roamer";
constexpr std::string_view foreign_next_hop = "default-foreign-next-hop";
constexpr std::string_view otherwise = "default-mark";
constexpr std::string_view never_reject = "never-reject";
constexpr std::string_view tried_as_dialled = "tried-as-dialled";
constexpr std::string_view cannot_answer = "cannot-answer";
constexpr std::string_view rate_limited = "answer-rate-limited";
constexpr std::string_view state_busy = "state-busy";
constexpr std::string_view emergency_only = "emergency-registration-only";
constexpr std::string_view registration_refused = "emergency-registration-refused";
}  // namespace built_in_rule

}  // namespace sosgate
