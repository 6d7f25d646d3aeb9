// The routes of the control socket, which speak JSON.
#pragma once

#include "control/node/node.h"

namespace sosgate {

void serve_control(Node& node, const HttpRequest& request, const HttpServer::Respond& respond);

}  // namespace sosgate
