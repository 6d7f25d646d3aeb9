// What the end of a branch says of its route, for that caller and for all.
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

// The branch is as it was before. These may change the call's `failed_route`, which is then to be stored.
void judge_route_by_response(SessionContext& context, Call& call, const Branch& branch, uint16_t status);
void judge_route_by_silence(SessionContext& context, Call& call, const Branch& branch);
void judge_route_by_cancel(SessionContext& context, Call& call, const Branch& branch);

}  // namespace sosgate
