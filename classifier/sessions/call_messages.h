// Deals with the messages of a call after its initial request (TS 24.229 5.2.10.2 to 5.2.10.4). Of a call that is tried
// as dialled nothing is edited, counted or reported, until the core says that it does not know the number.
#pragma once

#include "classifier/sessions/call_tracker.h"

namespace sosgate {

// A CANCEL, an ACK, or a request inside a dialog, from either side.
void on_later_request(SessionContext& context, const RxMessage& rx);
void on_call_response(SessionContext& context, const RxMessage& rx);

}  // namespace sosgate
