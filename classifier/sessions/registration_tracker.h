// Follows REGISTER transactions: marks or refuses emergency ones, and learns from the core's 2xx (TS 24.229 5.2.2).
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

void on_register(SessionContext& context, const RxMessage& rx);
void on_register_success(SessionContext& context, const RxMessage& rx);

}  // namespace sosgate
