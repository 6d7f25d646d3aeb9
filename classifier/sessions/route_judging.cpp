#include "classifier/sessions/route_judging.h"

#include "classifier/sessions/caller_history.h"
#include "classifier/sessions/route_service.h"
#include "classifier/sessions/transactions.h"

namespace sosgate {
namespace {

// The call has shown nothing of its route, so the next may try.
void end_trial_unjudged(SessionContext& context, const Call& call, uint64_t route) {
  if (call.is_trial && route != 0) {
    update_route(context, route, [&](RouteState& state) { state.held_until = context.now; });
  }
}

// Once for each call and destination, however many branches it takes.
void count_failure(SessionContext& context, Call& call, const Branch& branch) {
  const Marking& marking = marking_of(call, branch);
  if (marking.route == 0 || !call.is_invite || std::exchange(call.failed_route, marking.route) == marking.route) {
    return;
  }
  update_route(context, marking.route, [&](RouteState& state) {
    const bool goes_out =
        note_failure(state, branch.started, branch.has_progress, context.now, context.policy->mark.hold_down);
    context.counters.add(Counter::route_outages, goes_out ? 1 : 0);
  });
}

// Nearly every call finds nothing to change, and then writes nothing.
void count_success(SessionContext& context, const Call& call, const Branch& branch, void (*note)(RouteState&, Time)) {
  const uint64_t route = marking_of(call, branch).route;
  if (const RouteState seen = route != 0 && call.is_invite ? state_of(context, route) : RouteState{};
      seen.is_out || seen.failures != 0) {
    update_route(context, route, [&](RouteState& state) { note(state, branch.started); });
  }
}

bool is_routed(const Call& call, const Branch& branch) {
  return branch.done == Action::mark && marking_of(call, branch).destination != 0;
}

}  // namespace

void judge_route_by_response(SessionContext& context, Call& call, const Branch& branch, uint16_t status) {
  if (!is_routed(call, branch) || status <= 100 || !is_pending(call, branch, context.now)) {
    return;
  }
  const Marking& marking = marking_of(call, branch);
  const bool is_busy = status == 486 || status == 600;
  if (status < 300 || is_busy) {
    count_success(context, call, branch, status < 200 ? note_progress : note_success);
  } else if (!counts_against_route(status)) {
    end_trial_unjudged(context, call, is_challenge(status) ? 0 : marking.route);
  } else if (is_last_alive(call, branch, context.now)) {
    count_failure(context, call, branch);
  }
  if (status < 300) {
    forget_failure(context, call, marking.destination);
  } else if (status != 487 && !is_challenge(status) && call.record.outcome != Outcome::answered) {
    remember_failure(context, call, marking.destination);
  }
}

void judge_route_by_silence(SessionContext& context, Call& call, const Branch& branch) {
  if (!is_routed(call, branch)) {
    return;
  }
  const Marking& marking = marking_of(call, branch);
  // Without a 100 it is the next hop that is silent, and every route leads through that.
  if (branch.status != 0) {
    count_failure(context, call, branch);
  } else {
    end_trial_unjudged(context, call, marking.route);
  }
  remember_failure(context, call, marking.destination);
}

void judge_route_by_cancel(SessionContext& context, Call& call, const Branch& branch) {
  // A caller may give up on silence before our timer does. A misdial ends sooner.
  const Duration patience = context.policy->mark.progress_timeout / 2;
  if (!is_routed(call, branch) || !is_pending(call, branch, context.now)) {
    return;
  }
  if (branch.has_progress) {
    count_success(context, call, branch, note_success);
  } else if (patience == Duration{} || context.now - branch.started < patience) {
    const uint64_t route = marking_of(call, branch).route;
    end_trial_unjudged(context, call, call.failed_route == route ? 0 : route);
  } else if (is_silent_branch(call, branch, context.now) && !is_ringing(call, context.now)) {
    judge_route_by_silence(context, call, branch);
  }
}

}  // namespace sosgate
