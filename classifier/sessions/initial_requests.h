// Deals with a request from the access side that starts something: decides, acts, and has its call followed.
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

void on_initial_request(SessionContext& context, const RxMessage& rx);

}  // namespace sosgate
