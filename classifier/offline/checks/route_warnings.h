// What is likely to be a mistake in a policy's areas and routes.
#pragma once

#include "classifier/policy/diagnostic.h"
#include "classifier/policy/policy.h"

namespace sosgate::checks {

// The messages lack the word "warning".
Diagnostics doubts_about_routes(const Policy& policy);

}  // namespace sosgate::checks
