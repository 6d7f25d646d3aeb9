// A node's state as JSON.
#pragma once

#include "control/node/node.h"

namespace sosgate {

Json status_json(const Node& node);
Json policy_json(const PolicyStatus& policy);
// A call that has not ended.
Json call_json(const Call& call);
Json registration_json(const Registration& registration);

}  // namespace sosgate
