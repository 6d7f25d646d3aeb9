// Carries a verdict out, for the wire, for `classify` and for the policy checks alike.
#pragma once

#include "classifier/decision/verdict.h"

namespace sosgate {

// A request that cannot be given its 380 is marked instead, and the verdict then says so. `redirect` and `mark` return
// whether they succeeded. This returns what was done, which is `pass` if the request leaves as it came.
template <class Redirect, class Mark>
Action enforce(Verdict& verdict, Redirect redirect, Mark mark) {
  if (verdict.action == Action::reject && redirect()) {
    return Action::reject;
  }
  if (verdict.action == Action::pass || !mark()) {
    return Action::pass;
  }
  if (verdict.action == Action::reject) {
    verdict.mark_instead(built_in_rule::cannot_answer);
  }
  return Action::mark;
}

}  // namespace sosgate
