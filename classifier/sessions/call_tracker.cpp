#include "classifier/sessions/call_tracker.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/edits.h"
#include "classifier/sessions/actions.h"
#include "classifier/sessions/doubtful_calls.h"

namespace sosgate {
namespace {

using Phase = Call::Phase;

constexpr size_t max_expired_at_once = 32;

// The phone mends these by itself and sends its request again (RFC 3261 8.1.3.5, 14.1; RFC 4028 7.3; RFC 3329 2.3.1).
bool is_challenge(uint16_t status) {
  return status == 401 || status == 407 || (status >= 420 && status <= 423) || status == 491 || status == 494;
}

// The phone dialled digits, so it does not know that it is making an emergency call. One that is routed by its
// number must not be told so, or it would redial 112.
bool is_undetected(const Call& call) {
  return call.is_marked() && call.record.verdict.detected_by == DetectedBy::number && !call.record.verdict.keeps_number;
}

// A CANCEL, or the ACK for a failure. These must repeat their INVITE's Request-URI and Route (RFC 3261 9.1, 17.1.1.3).
bool belongs_to_first_invite(const sip::Message& request, const Call& call, const Policy& policy) {
  const sip::StartLine& start = request.start();
  if (start.method != sip::Method::cancel && start.method != sip::Method::ack) {
    return false;
  }
  if (const uint32_t cseq = sip::split_cseq(request.value(sip::Header::cseq)).number; cseq != call.cseq) {
    return cseq < call.cseq && could_be_emergency(start.uri, policy);  // For an attempt that was challenged.
  }
  return start.method == sip::Method::cancel ||
         (!call.record.time_to_answer && (call.record.status != 0 || could_be_emergency(start.uri, policy)));
}

bool announces_emergency(const sip::Message& response, const Policy& policy) {
  for (sip::Items items{response, sip::Header::asserted_identity}; const auto item = items.next();) {
    const std::string_view uri = sip::split_name_address(*item).uri;
    if (sip::split_uri(uri).scheme != sip::Uri::Scheme::sip && could_be_emergency(uri, policy)) {
      return true;
    }
  }
  return false;
}

}  // namespace

template <class Change>
void CallTracker::update(uint64_t key, Change change) {
  if (context_.state.calls.update(key, context_.now, change) == Calls::Result::busy) {
    context_.counters.add(Counter::state_busy);
  }
}

void CallTracker::begin(Call& call) {
  if (!call.is_invite) {
    call.phase = Phase::ended;
  } else {
    for (const uint64_t subscriber : {call.user, call.instance}) {
      note_redial(context_.state.calls.last_redirected(subscriber), call);
    }
    if (call.is_answered_by_us()) {
      call.branches = {};
      await_redial(call);
    }
  }
  ++context_.additions;
  std::optional<Call> displaced;
  if (!context_.state.calls.insert(call, context_.now, displaced)) {
    context_.counters.add(Counter::call_table_full);
    end(call);
  }
  // The answer to a challenge is the same call.
  if (displaced && (displaced->key != call.key || displaced->phase != Phase::challenged)) {
    context_.counters.add(Counter::doubtful_table_full, displaced->key != call.key && displaced->is_doubtful() ? 1 : 0);
    end(*displaced);
  }
}

void CallTracker::begin_doubtful(const Call& call) {
  if (std::optional<Call> displaced = follow_doubtful(context_, call)) {
    end(*displaced);
  }
}

void CallTracker::amend(const Call& call, uint32_t branch_key) {
  update(call.key, [&](Call& stored) {
    stored.branches[0] = stored.branches[0] != 0 ? stored.branches[0] : branch_key;
    stored.record.verdict = call.record.verdict;
    stored.record.enforced = call.record.enforced;
    if (stored.phase == Phase::sent && stored.is_answered_by_us()) {
      await_redial(stored);
    } else if (stored.phase == Phase::redirected && !stored.is_answered_by_us()) {
      stored.phase = Phase::sent;
      stored.record.outcome = Outcome::no_answer;
    }
  });
}

void CallTracker::on_later_request(const RxMessage& rx, const Call& call) {
  if (call.is_doubtful()) {
    on_doubtful_request(context_, rx, call);
    return;
  }
  const sip::Message& request = rx.message;
  const sip::Header phones_side = rx.is_from_access() ? sip::Header::from : sip::Header::to;
  if (fingerprint(sip::split_name_address(request.value(phones_side)).tag()) != call.from_tag) {
    return;
  }
  context_.observer.message(context_.now, rx.envelope, request.text());
  rx.editor.expedite();
  if (rx.is_from_access()) {
    on_request_from_phone(rx, call);
  } else if (call.record.verdict.action == Action::mark && rx.editor.permission() != Permission::read) {
    rx.editor.set_dscp(call.marking.dscp);
  }

  const sip::Method method = request.start().method;
  const bool cancels =
      method == sip::Method::cancel && sip::split_cseq(request.value(sip::Header::cseq)).number == call.cseq;
  const uint32_t branch = Calls::branch_key_of(sip::TopVia{request}.branch);
  ++context_.additions;
  update(call.key, [&](Call& stored) {
    if (method != sip::Method::ack && std::ranges::count(stored.branches, branch) == 0) {
      stored.branches = {stored.branches[0], branch, stored.branches[1]};
    }
    if (stored.is_pending() && (cancels || method == sip::Method::bye)) {
      stored.cancelled = true;
      stored.record.outcome = Outcome::cancelled;
    } else if (stored.phase == Phase::answered && method == sip::Method::bye) {
      stored.record.duration = context_.now - stored.changed;
      end(stored);
    }
  });
}

void CallTracker::on_request_from_phone(const RxMessage& rx, const Call& call) {
  const sip::Message& request = rx.message;
  const sip::Method method = request.start().method;
  const bool belongs_to_invite = belongs_to_first_invite(request, call, *context_.policy);
  if (call.is_answered_by_us()) {
    if (belongs_to_invite && method == sip::Method::cancel && rx.editor.permission() == Permission::edit &&
        rx.editor.absorb()) {
      context_.counters.add(Counter::cancels_absorbed);
    }
    return;
  }
  if (call.record.verdict.action == Action::pass) {
    return;
  }
  if (!call.is_marked()) {
    if (rx.editor.permission() == Permission::dscp) {
      rx.editor.set_dscp(call.marking.dscp);
    }
    return;
  }
  const bool edited = edit_request(context_, rx, call.marking.dscp, [&] {
    return belongs_to_invite ? write_marked(request, call.record.verdict.marked_urn(), call.marking, context_.room)
                             : write_prioritised(request, call.marking, context_.room);
  });
  context_.counters.add(Counter::dialog_requests_marked, edited ? 1 : 0);
}

void CallTracker::on_response(const RxMessage& rx, Call& call) {
  if (call.is_doubtful() && !on_doubtful_response(context_, rx, call)) {
    return;
  }
  const sip::Message& response = rx.message;
  context_.observer.message(context_.now, rx.envelope, response.text());
  rx.editor.expedite();
  const sip::CSeq cseq = sip::split_cseq(response.value(sip::Header::cseq));
  if (rx.is_from_access() || (cseq.method == sip::Method::invite) != call.is_invite || cseq.number != call.cseq ||
      call.is_answered_by_us()) {
    return;
  }
  const uint16_t status = response.start().status;
  if (status > 100 && status < 300) {
    indicate(rx, call);
  }
  const bool replaced = status >= 400 && replace_failure(rx, call);
  update(call.key, [&](Call& stored) { note_status(stored, status, replaced); });
}

void CallTracker::indicate(const RxMessage& rx, const Call& call) {
  const Policy& policy = *context_.policy;
  if (!policy.mark.indicate || !is_undetected(call) || announces_emergency(rx.message, policy) ||
      rx.editor.permission() != Permission::edit) {
    return;
  }
  const auto edited = write_indicated(rx.message, policy.mark.indicate_number, context_.room);
  if (!edited) {
    context_.counters.add(Counter::edit_failed);
  } else if (rx.editor.replace(*edited, std::nullopt)) {
    context_.counters.add(Counter::calls_indicated);
  }
}

bool CallTracker::replace_failure(const RxMessage& rx, const Call& call) {
  const Policy& policy = *context_.policy;
  const Verdict& verdict = call.record.verdict;
  const uint16_t status = rx.message.start().status;
  const bool was_tried = verdict.doubt != Doubt::none && call.record.enforced;
  const bool is_due = call.is_pending() && !call.cancelled &&
                      (was_tried || (policy.mark.redirect_failures && is_undetected(call) &&
                                     verdict.registration == Registered::normal && !verdict.never_reject));
  if ((!is_due && !call.failure_replaced) || is_challenge(status) || status == 487 ||
      rx.editor.permission() != Permission::edit) {
    return false;
  }
  const auto response = write_380(rx.message, {verdict.urn, identity_for(call, policy)}, policy, context_.room);
  if (!response) {
    context_.counters.add(Counter::cannot_answer);
    return false;
  }
  if (!rx.editor.replace(*response, call.marking.dscp)) {
    return false;
  }
  context_.observer.message(context_.now, rx.envelope, *response);
  if (!call.failure_replaced) {
    context_.counters.add(Counter::failures_redirected);
    context_.counters.add(Counter::path_fallbacks, call.path.empty() ? 1 : 0);
  }
  return true;
}

void CallTracker::note_status(Call& call, uint16_t status, bool replaced) {
  if (!call.is_pending()) {
    return;
  }
  if (status < 200) {
    call.phase = call.phase == Phase::sent ? Phase::proceeding : call.phase;
    return;
  }
  call.record.status = status;
  if (status < 300) {
    call.phase = Phase::answered;
    call.changed = context_.now;
    call.record.outcome = Outcome::answered;
    call.record.time_to_answer = context_.now - call.record.started;
  } else if (replaced || status == 380) {
    call.failure_replaced = replaced;
    await_redial(call);
  } else {
    call.record.outcome = call.cancelled ? Outcome::cancelled : Outcome::failed;
    call.phase = Phase::challenged;
    if (!is_challenge(status)) {
      end(call);
    }
  }
}

void CallTracker::await_redial(Call& call) {
  call.phase = Phase::redirected;
  call.changed = context_.now;
  call.record.outcome = Outcome::redirected;
  for (const uint64_t subscriber : {call.user, call.instance}) {
    if (subscriber != 0) {
      context_.state.calls.note_redirected(subscriber, call.key);
    }
  }
}

void CallTracker::note_redial(uint64_t key, const Call& redial) {
  if (key == 0) {
    return;
  }
  const std::optional<Call> earlier = context_.state.calls.find(key);
  const auto is_shared = [&](uint64_t Call::* name) { return redial.*name != 0 && redial.*name == *earlier.*name; };
  if (!earlier || earlier->phase != Phase::redirected || (!is_shared(&Call::user) && !is_shared(&Call::instance))) {
    return;
  }
  update(key, [&](Call& stored) {
    if (stored.phase == Phase::redirected) {
      stored.record.redial_after = context_.now - stored.changed;
      context_.counters.add(Counter::redials);
      end(stored);
    }
  });
}

void CallTracker::end(Call& call) {
  if (call.is_to_be_reported()) {
    context_.observer.call_ended(call.record);
  }
  call.phase = Phase::ended;
}

size_t CallTracker::expire(size_t first_slot, size_t end_slot, uint32_t now) {
  Calls& calls = context_.state.calls;
  size_t slot = first_slot;
  for (size_t ended = 0; ended < max_expired_at_once; ++slot) {
    slot = calls.find_expired(slot, end_slot, now);
    if (slot == end_slot) {
      break;
    }
    if (auto call = calls.take_expired(slot, now)) {
      end(*call);
      ++ended;
    }
  }
  return slot;
}

}  // namespace sosgate
