// The routes for Prometheus and for health checks: /metrics, /livez and /readyz.
#pragma once

#include "control/node/node.h"

namespace sosgate {

HttpResponse serve_metrics(const Node& node, const HttpRequest& request);

}  // namespace sosgate
