// Finds rules that can never match. It reasons from the conditions, and never reports a rule that can.
#pragma once

#include <span>

#include "classifier/policy/policy.h"

namespace sosgate::checks {

// Whether these rules between them match every request that `when` does.
bool is_covered(const Condition& when, std::span<const Rule> rules);

// The cause and the mend, if the rule at `index` can never decide a call.
std::optional<std::string> why_dead(const Policy& policy, size_t index);

// Why no call can meet the condition; empty if one can.
std::string_view contradiction_in(const Condition& when, const Policy& policy);

}  // namespace sosgate::checks
