// What an outcome meant for the caller. The metrics and the report judge by this one rule.
#pragma once

#include "classifier/tables/call.h"

namespace sosgate {

enum class CallResult : uint8_t {
  answered,
  failed,      // A failure or silence, also if the caller got a 380 in its place.
  abandoned,   // The caller hung up after a long wait.
  misdial,     // The caller hung up at once.
  redirected,  // A 380 that asks for a proper emergency call.
  unknown,
};
constexpr auto names(CallResult /*tag*/) {
  return words("answered", "failed", "abandoned", "misdial", "redirected", "unknown");
}

constexpr std::chrono::seconds long_wait{5};

constexpr bool is_failure(CallResult result) { return result == CallResult::failed || result == CallResult::abandoned; }

// `was_doubtful`: the number was tried as dialled, so its failure only showed that it is an emergency number.
constexpr CallResult result_of(Outcome outcome, uint16_t status, Action action, bool was_doubtful,
                               std::optional<Duration> waited) {
  switch (outcome) {
    case Outcome::answered:
      return CallResult::answered;
    case Outcome::cancelled:
      return !waited ? CallResult::unknown : *waited < long_wait ? CallResult::misdial : CallResult::abandoned;
    case Outcome::redirected:
      return was_doubtful || status == 380 || (status == 0 && action == Action::reject) ? CallResult::redirected
                                                                                        : CallResult::failed;
    case Outcome::unknown:
      return CallResult::unknown;
    default:
      return CallResult::failed;
  }
}

}  // namespace sosgate
