// Follows a call through the table from its verdict to its record, for a node, a replay and a survey alike.
#pragma once

#include "classifier/sessions/context.h"
#include "classifier/sessions/transactions.h"
#include "classifier/sip/identifiers.h"

namespace sosgate {

// The key of the call that an initial request starts.
CallKey key_of_initial(const RxMessage& rx, const sip::Identifiers& request);

// The call of a response, a CANCEL, an ACK, or a request inside a dialog.
Lookup<Call> find_call(const SessionContext& context, const RxMessage& rx);

// Follows an initial request that has been dealt with, and reports its verdict if that is new. `request` is the call
// that it would start.
void follow_call(SessionContext& context, const RxMessage& rx, Call& request);

// Enters the phase that the call's branches and dialogs now make, reports it if that is its end, and restarts its
// timer.
void advance_call(SessionContext& context, Call& call);

template <class Change>
void update_call(SessionContext& context, const CallKey& key, Change change) {
  const Presence presence = context.calls.update(key, [&](Call& call) {
    change(call);
    advance_call(context, call);
  });
  context.counters.add(Counter::state_busy, presence == Presence::busy ? 1 : 0);
}

// Times out the calls in these slots that have expired by `now`, in seconds. It stops after a few, so that their
// records fit the observer's queue, and returns the slot to go on from. `if_alive` is the outcome of those that had
// none. Without it, only those end that have had their failure or their 380.
size_t expire_calls(SessionContext& context, size_t first_slot, size_t end_slot, uint32_t now,
                    std::optional<Outcome> if_alive);

}  // namespace sosgate
