#include "classifier/sessions/call_tracker.h"

#include "classifier/sessions/actions.h"

namespace sosgate {
namespace {

constexpr size_t max_expired_at_once = 32;

CallKey standing_alone(const CallKey& key, uint32_t cseq) { return {key.call_id, hash_words(key.caller, cseq)}; }

uint64_t request_of(const Call& call) {
  return hash_words(call.key.call_id + call.request_uri, call.key.caller + call.cseq);
}

// For a call that has ended and is not in the table, while its request may still be repeated.
void remember(SessionContext& context, const Call& call) {
  context.recent_requests.add(request_of(call), end_of_transaction(context.now));
}

void begin_call(SessionContext& context, const RxMessage& rx, const Call& call) {
  if (call.is_emergency()) {
    report_request(context, rx, call);
  }
  if (context.monitor != nullptr) {
    context.monitor->on_call_begun(call);
  }
}

void end_call(SessionContext& context, Call& call) {
  if (call.has_unknown_branch && call.record.outcome != Outcome::answered) {
    call.record.outcome = Outcome::unknown;
    call.record.waited.reset();
  }
  if (call.is_to_be_reported()) {
    context.observer.call_ended(call.record);
  }
  if (context.monitor != nullptr && call.phase != Call::Phase::ended) {
    context.monitor->on_call_ended(call);
  }
  call.phase = Call::Phase::ended;
}

void abandon_call(SessionContext& context, Call& call, Outcome if_alive) {
  give_up(call, if_alive);
  end_call(context, call);
}

void drop_call(SessionContext& context, Call& call) {
  context.counters.add(call.is_emergency() ? Counter::call_table_full : Counter::doubtful_table_full);
  abandon_call(context, call, Outcome::unknown);
  remember(context, call);
}

void join_call(SessionContext& context, const RxMessage& rx, Call& known, Call& request) {
  const Relation relation = relation_of(known, request);
  if (relation == Relation::new_call) {
    abandon_call(context, known, Outcome::unknown);
    begin_call(context, rx, request);
    known = request;
    return;
  }
  if (relation != Relation::new_verdict && relation != Relation::new_branch) {
    return;
  }
  if (relation == Relation::new_verdict && request.is_emergency()) {
    request.record.id = known.record.id;
    report_request(context, rx, request);
  }
  // One branch may have had its 380, and the next a mark in place of that.
  if (relation == Relation::new_verdict || request.is_marked()) {
    take_verdict(known, request);
  }
  context.counters.add(Counter::too_many_branches, add_branch(known, request, context.now) ? 0 : 1);
  advance_call(context, known);
}

// A redial that is anonymous, or under another of the subscriber's identities, is known by its device.
void note_redial(SessionContext& context, const Call& redial) {
  for (const Fingerprint subscriber : {redial.user, redial.instance}) {
    const Presence presence = context.calls.update_redirected(subscriber, [&](Call& earlier) {
      if (earlier.key != redial.key || earlier.cseq < redial.cseq) {
        earlier.record.redial_after = context.now - earlier.changed;
        context.counters.add(Counter::redials);
        advance_call(context, earlier);
      }
    });
    context.counters.add(Counter::state_busy, presence == Presence::busy ? 1 : 0);
  }
}

}  // namespace

CallKey key_of_initial(const RxMessage& rx, const sip::Identifiers& request) {
  // Without a Call-ID, only the branch tells one call from another.
  const CallKey key{request.call_id.empty() ? hash_words(rx.call_id(), hash_text(request.top.branch)) : rx.call_id(),
                    hash_text(request.from_tag)};
  return rx.message.start().method == sip::Method::invite ? key : standing_alone(key, request.cseq.number);
}

Lookup<Call> find_call(const SessionContext& context, const RxMessage& rx) {
  const sip::Message& message = rx.message;
  const bool is_response = message.start().is_response();
  // The caller is on the access side, and its tag is in From in the transactions that it starts (RFC 3261 12.2.1.1).
  const sip::Header callers = rx.is_from_access() != is_response ? sip::Header::from : sip::Header::to;
  const CallKey key{rx.call_id(), hash_text(sip::split_name_address(message.value(callers)).tag())};
  if (const sip::CSeq cseq = sip::split_cseq(message.value(sip::Header::cseq));
      is_response && is_in_scope(cseq.method) && cseq.method != sip::Method::invite) {
    if (Lookup<Call> alone = context.calls.find(standing_alone(key, cseq.number)); alone.is_found()) {
      return alone;
    }
  }
  return context.calls.find(key);
}

void follow_call(SessionContext& context, const RxMessage& rx, Call& request) {
  const uint32_t now = to_seconds(context.now);
  if (context.recent_requests.contains(request_of(request), now)) {
    return;
  }
  if (request.is_to_be_reported()) {
    note_redial(context, request);
  }
  Branch& branch = *request.branches.begin();
  note_request(request, branch, branch.done, context.now);
  request.phase = phase_of(request, context.now);
  request.expires = to_seconds(context.now + timeout_of(request));

  // Another worker may have begun the call meanwhile, from another branch. Only the table can tell.
  Calls::Insertion insertion =
      context.calls.insert_or_update(request, now, [&](Call& known) { join_call(context, rx, known, request); });
  context.counters.add(Counter::state_busy, insertion.earlier == Presence::busy ? 1 : 0);
  if (insertion.earlier == Presence::absent) {
    begin_call(context, rx, request);
    if (!insertion.is_inserted) {
      drop_call(context, request);
    }
  }
  if (std::optional<Call>& evicted = insertion.evicted) {
    if (evicted->expires > now && evicted->phase <= Call::Phase::proceeding) {
      drop_call(context, *evicted);
    } else {
      abandon_call(context, *evicted, Outcome::no_answer);
    }
  }
}

void advance_call(SessionContext& context, Call& call) {
  const Call::Phase phase = call.phase == Call::Phase::ended ? call.phase : phase_of(call, context.now);
  const bool is_let_go = phase == Call::Phase::answered && call.phase != phase && context.monitor != nullptr &&
                         !context.monitor->awaits_bye();
  if (phase == Call::Phase::ended || is_let_go) {
    end_call(context, call);
  } else if (phase != call.phase) {
    call.phase = phase;
    call.changed = context.now;
  }
  const bool leaves = is_let_go || (phase == Call::Phase::ended && !call.is_emergency());
  if (leaves) {
    remember(context, call);
  }
  call.expires = leaves ? 0 : to_seconds(context.now + timeout_of(call));
}

size_t expire_calls(SessionContext& context, size_t first_slot, size_t end_slot, uint32_t now,
                    std::optional<Outcome> if_alive) {
  return context.calls.update_expired(first_slot, end_slot, now, max_expired_at_once, [&](Call& call) {
    if (!if_alive && call.phase != Call::Phase::failed && call.phase != Call::Phase::redirected) {
      return;
    }
    // A failure and its ACK may be repeated for as long as a transaction lives.
    const bool stays = (call.phase == Call::Phase::failed || !if_alive) && call.is_emergency();
    abandon_call(context, call, if_alive.value_or(Outcome::unknown));
    call.expires = stays ? call.expires + static_cast<uint32_t>(transaction_timeout.count()) : 0;
  });
}

}  // namespace sosgate
