// Sends each call by a route that is in service and has not just failed its caller.
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

// Sets the marking of a call that this request starts, and the route in its verdict.
void choose_route(SessionContext& context, const RxMessage& rx, Call& call);
// The same for a further request of a call, which stays on the route that the call has.
void keep_route(const SessionContext& context, const RxMessage& rx, Call& call, const Call& known);

}  // namespace sosgate
