// A node's state as JSON.
#pragma once

#include "control/node/node.h"

namespace sosgate {

Json status_json(const Node& node);
Json routes_json(const Node& node);
Json policy_json(const PolicyStatus& policy);
// Whether the node is draining, and the TCP connections that are out of step.
Json drain_json(LiveEngine& engine);
Json registration_json(const Registration& registration);

}  // namespace sosgate
