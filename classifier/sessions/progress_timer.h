// The timer on a marked request that has had nothing beyond 100 (TS 24.229 5.2.10.4). When it expires, the caller gets
// a 380, and the request is ended toward the core as a proxy would end it (RFC 3261 16.8).
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

// `marked` is the request as it has left.
void start_progress_timer(SessionContext& context, const RxMessage& rx, const Call& call, const Branch& branch,
                          std::string_view marked);

// Before the rules for calls, for each request from the access side and each response from the core. True if it belongs
// to a transaction that is ours to end, and has been dealt with.
bool on_timed_message(SessionContext& context, const RxMessage& rx);

// Deals with a few of the timers that are due. True if it should be called again soon.
bool run_progress_timers(SessionContext& context);
// For when responses go by unread.
void stop_progress_timers(SessionContext& context);

}  // namespace sosgate
