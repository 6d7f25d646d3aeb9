#include "control/incident/call_wording.h"

#include <fmt/core.h>

#include "control/report/event_format.h"

namespace sosgate::incident {
namespace {

// Nothing without a text.
std::string after_words(std::string_view words, Text text) {
  return text ? fmt::format("{}{}", words, text.view()) : "";
}

}  // namespace

std::string what_happened(const Attempt& call) {
  const std::string wait = call.waited ? fmt::format(" after {:.1f} s", seconds_in(*call.waited)) : "";
  const std::string_view heard = !call.rang ? "" : *call.rang ? ", ringing" : ", no ringing";
  switch (call.outcome) {
    case Outcome::answered:
      return "answered" + wait;
    case Outcome::failed:
      return fmt::format("failed with {}{}", call.status, wait);
    case Outcome::cancelled:
      return fmt::format("hung up{}{}", wait, heard);
    case Outcome::redirected:
      if (call.result() == CallResult::redirected) {
        return "got a 380";
      }
      return fmt::format("got a 380 for {}{}", call.status != 0 ? fmt::format("the core's {}", call.status) : "silence",
                         wait);
    case Outcome::no_answer:
      return fmt::format("no answer{}", heard);
    default:
      return call.event == Event::call ? "outcome unknown" : "outcome unknown: its record is missing, or still to come";
  }
}

std::string why_so_treated(const Attempt& call) {
  const std::string found =
      call.detected_by == DetectedBy::urn
          ? fmt::format("The phone asked for {}{}", call.urn.view(), after_words(", having dialled ", call.dialled))
          : fmt::format("The phone dialled {} as a normal call, which is {}{}", call.dialled.view(), call.urn.view(),
                        after_words(" by the list entry ", call.list_entry));
  return fmt::format("{}. Roaming: {}{}{}; registration: {}. Action: {}{}, by rule {}{}{}.", found, name(call.roaming),
                     after_words(", in ", call.country), after_words(", area ", call.area), name(call.registration),
                     name(call.action), call.enforced ? "" : " (not enforced)", call.rule.view(),
                     after_words(" of policy ", call.policy), after_words(", route ", call.route));
}

}  // namespace sosgate::incident
