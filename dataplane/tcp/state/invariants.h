// What must hold for an edited connection between any two segments. Builds without NDEBUG assert it.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

void assert_invariants(const Connection& connection);

}  // namespace sosgate::tcp
