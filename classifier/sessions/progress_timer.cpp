#include "classifier/sessions/progress_timer.h"

#include "classifier/decision/own_requests.h"
#include "classifier/decision/request.h"
#include "classifier/sessions/call_tracker.h"
#include "classifier/sessions/caller_history.h"
#include "classifier/sessions/expired_request.h"
#include "classifier/sessions/route_judging.h"

namespace sosgate {
namespace {

bool is_repeat_of(const ProgressTimer& timer, const RxMessage& rx) {
  const sip::Identifiers request{rx.message};
  return key_of_initial(rx, request) == timer.call && request.cseq.number == timer.cseq &&
         short_fingerprint(rx.message.start().uri) == timer.request_uri;
}

void stop_timer(SessionContext& context, size_t slot) {
  if (context.progress_timers[slot].is_expired) {
    ExpiredRequest{context, slot}.forget();
  } else {
    context.progress_timers.erase(slot);
  }
}

// The response may have reached another worker, so only the call can tell.
void on_due(SessionContext& context, size_t slot) {
  using namespace std::chrono_literals;
  ProgressTimers& timers = context.progress_timers;
  const ProgressTimer& timer = timers[slot];
  Lookup<Call> found = context.calls.find(timer.call);
  Call& call = found.value;
  const Branch* branch = found.is_found() ? find_branch(call, timer.branch, timer.cseq) : nullptr;
  const bool is_silent = branch != nullptr && is_silent_branch(call, *branch, context.now);
  if (found.is_busy() || (is_silent && is_ringing(call, context.now))) {
    timers.set_due(slot, context.now + (found.is_busy() ? 10ms : 1s));
    return;
  }
  if (!is_silent) {
    timers.erase(slot);
    return;
  }
  context.counters.add(Counter::progress_timeouts);
  judge_route_by_silence(context, call, *branch);
  if (timer.excerpt.empty() || !ExpiredRequest{context, slot}.redirect(call, *branch)) {
    timers.erase(slot);
    context.calls.update(call.key, [&](Call& stored) { stored.failed_route = call.failed_route; });
    return;
  }
  remember_dialled(context, call);
  update_call(context, call.key, [&](Call& stored) {
    stored.failed_route = call.failed_route;
    if (Branch* its = find_branch(stored, branch->id, branch->cseq)) {
      note_timeout(stored, *its, context.now);
    }
  });
}

}  // namespace

void start_progress_timer(SessionContext& context, const RxMessage& rx, const Call& call, const Branch& branch,
                          std::string_view marked) {
  const Policy& policy = *context.policy;
  ProgressTimers& timers = context.progress_timers;
  const bool may_redirect = call.may_be_redirected(policy);
  const bool is_of_use = may_redirect || (call.is_invite && marking_of(call, branch).destination != 0);
  if (!is_of_use || policy.mark.progress_timeout == Duration{}) {
    return;
  }
  if (timers.find(call.key.call_id, branch.id) != npos) {  // It is a retransmission, of a call that the table has lost.
    return;
  }
  const size_t slot = timers.add(call.key, branch.id, context.now + policy.mark.progress_timeout);
  if (slot == npos) {
    context.counters.add(Counter::progress_not_timed);
    return;
  }
  ProgressTimer& timer = timers[slot];
  timer.cseq = branch.cseq;
  timer.request_uri = branch.request_uri;
  timer.is_invite = call.is_invite;
  if (may_redirect) {
    sip::Message request;
    std::array<char, decltype(timer.excerpt)::capacity> room;
    const auto excerpt = request.read(marked) ? std::nullopt : write_excerpt(request, room);
    timer.excerpt.assign(excerpt && rx.editor.keep_flow(slot) ? *excerpt : "");
    context.counters.add(Counter::progress_not_timed, timer.excerpt.empty() ? 1 : 0);
  }
}

bool on_timed_message(SessionContext& context, const RxMessage& rx) {
  ProgressTimers& timers = context.progress_timers;
  const sip::StartLine& start = rx.message.start();
  if (timers.empty()) {
    return false;
  }
  const sip::TopVia top{rx.message};
  const size_t slot = timers.find(rx.call_id(), branch_id_of(branch_of_invite(top.branch)));
  if (slot == npos) {
    return false;
  }
  // Some phones give each attempt the same branch.
  if (is_initial_request(rx.message) && !is_repeat_of(timers[slot], rx)) {
    stop_timer(context, slot);
    return false;
  }
  if (timers[slot].is_expired) {
    return ExpiredRequest{context, slot}.take(rx);
  }
  const sip::CSeq cseq = sip::split_cseq(rx.message.value(sip::Header::cseq));
  if (start.status > 100 && cseq.number == timers[slot].cseq) {
    timers.erase(slot);
  }
  return false;
}

bool run_progress_timers(SessionContext& context) {
  constexpr size_t most_at_once = 32;  // Their frames and records must fit their queues.
  return context.progress_timers.visit_due(context.now, most_at_once, [&](size_t slot) {
    if (context.progress_timers[slot].is_expired) {
      ExpiredRequest{context, slot}.on_due();
    } else {
      on_due(context, slot);
    }
  });
}

void stop_progress_timers(SessionContext& context) {
  context.progress_timers.visit_due(never, SIZE_MAX, [&](size_t slot) { stop_timer(context, slot); });
}

}  // namespace sosgate
