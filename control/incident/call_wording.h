// One call in words. Some of the text comes from the wire, and none of it is escaped.
#pragma once

#include <string>

#include "control/incident/attempt.h"

namespace sosgate::incident {

// What the caller got.
std::string what_happened(const Attempt& call);
// What made it an emergency call, and what chose its action and its route.
std::string why_so_treated(const Attempt& call);

}  // namespace sosgate::incident
