// Sends each call by a route that is in service and has not just failed its caller, and learns from how calls end.
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

// Sets the marking of a call that this request starts, and the route in its verdict.
void choose_route(SessionContext& context, const RxMessage& rx, Call& call);
// The same for a further request of a call, which stays on the route that the call has.
void keep_route(const SessionContext& context, const RxMessage& rx, Call& call, const Call& known);

// The caller has had our 380, and may need its digits again.
void remember_dialled(SessionContext& context, const Call& call);

// In these, the branch is as it was before. They change the call, which is to be stored.
void judge_route_by_response(SessionContext& context, Call& call, const Branch& branch, uint16_t status);
void judge_route_by_silence(SessionContext& context, Call& call, const Branch& branch);
void judge_route_by_cancel(SessionContext& context, Call& call, const Branch& branch);

}  // namespace sosgate
