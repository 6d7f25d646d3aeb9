#include "classifier/sessions/initial_requests.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/edits.h"
#include "classifier/sessions/phone.h"

namespace sosgate {
namespace {

Learnt learnt_from(const std::optional<RegistrationMatch>& match) {
  if (!match) {
    return {};
  }
  const Registration& known = match->registration;
  return {known.emergency ? Registered::emergency : Registered::normal, known.location, known.home_domain.view()};
}

// Whether an ordinary request may yet be part of an emergency. A text goes to the SMS centre, whoever it is for.
bool leaves_doubt(const sip::Message& request, const Policy& policy) {
  return !request.head_is_complete() || could_be_emergency(request.start().uri, policy) || is_sms(request);
}

}  // namespace

void InitialRequests::on_request(const RxMessage& rx) {
  const Policy& policy = *context_.policy;
  const sip::Message& request = rx.message;
  SharedState& state = context_.state;

  const sip::Identifiers identifiers{request};
  const bool is_invite = request.start().method == sip::Method::invite;
  const uint64_t transaction = transaction_of(identifiers);
  const uint64_t dialog = Calls::key_of(rx.hop(), identifiers.call_id_hash);
  // Any other request stands alone, and must not displace a call with the same Call-ID.
  const uint64_t key = is_invite && !identifiers.call_id.empty() ? dialog : hash_words(dialog, transaction);
  const Caller caller = caller_of(request);
  const Sender sender = sender_of(identifiers, caller.user, rx.hop(), policy.placement);
  const Request in_hand{rx, identifiers, sender};

  const auto match = state.registrations.find(sender, context_.now);
  Call call{.key = key,
            .transaction = transaction,
            .branches = {Calls::branch_key_of(identifiers.top.branch)},
            .cseq = identifiers.cseq.number,
            .from_tag = fingerprint(identifiers.from_tag),
            .user = sender.user,
            .instance = sender.instance,
            .hop = Watchlist::cell_of(rx.hop()),
            .is_invite = is_invite,
            .record = {.started = context_.now, .verdict = decide(request, caller, policy, learnt_from(match))}};

  auto known = state.calls.find(key);
  const bool is_known = known && known->from_tag == call.from_tag;
  if (is_known && known->transaction == transaction) {
    if (!known->is_doubtful()) {
      on_retransmission(in_hand, *known);
    }
    return;
  }

  Verdict& verdict = call.record.verdict;
  const auto fill_in = [&] {
    call.marking = marking_for(verdict, policy);
    call.record.conveyance = conveyance_of(request, verdict.location);
    call.record.call_id.assign(identifiers.call_id);
    call.record.caller.assign(caller.uri);
    if (match) {
      call.path.assign(match->registration.path.view());
    }
  };
  if (!verdict.emergency) {
    on_ordinary_request(in_hand, verdict, match);
    if (verdict.is_doubtful()) {
      fill_in();
      call.key = dialog;
      call_tracker_.begin_doubtful(call);
    }
    return;
  }

  // A late copy of an attempt that was challenged must not take the place of the attempt that followed it.
  if (is_known && known->is_marked() && known->phase != Call::Phase::ended && call.cseq < known->cseq &&
      verdict.urn == known->record.verdict.urn) {
    on_retransmission(in_hand, *known);
    return;
  }

  fill_in();
  carry_out(in_hand, call);
  context_.counters.add(Counter::path_fallbacks, call.is_answered_by_us() && call.path.empty() ? 1 : 0);
  context_.counters.add(Counter::urns_shortened, verdict.is_urn_shortened() ? 1 : 0);
  count_placement(context_, request);
  report_verdict(context_, rx, verdict, caller, call.record.enforced);
  call_tracker_.begin(call);
}

void InitialRequests::on_ordinary_request(const Request& request, Verdict& verdict,
                                          const std::optional<RegistrationMatch>& match) {
  const Policy& policy = *context_.policy;
  if (Monitor* monitor = context_.state.monitor) {
    monitor->on_ordinary_request(verdict);
  }
  if (!match || !match->certainly_emergency || !policy.registration.forbid_ordinary ||
      leaves_doubt(request.rx.message, policy)) {
    return;
  }
  verdict.action = Action::forbid;
  verdict.rule.assign(built_in_rule::emergency_only);
  refusals_.refuse(request.rx, request.identifiers, request.sender, verdict,
                   write_403(request.identifiers, request.rx.envelope.source, context_.room));
}

void InitialRequests::on_retransmission(const Request& request, Call& call) {
  const RxMessage& rx = request.rx;
  context_.counters.add(Counter::retransmissions);
  // Once the core has taken the request as it came, it must see no other version of it.
  if (!call.record.enforced && call.is_invite && call.phase != Call::Phase::sent) {
    rx.editor.expedite();
    return;
  }
  const Action action = call.record.verdict.action;
  const bool was_enforced = call.record.enforced;
  carry_out(request, call);
  // A request that we had answered and that now got past us has become the core's.
  const bool changed = call.record.enforced ? !was_enforced || call.record.verdict.action != action
                                            : was_enforced && action == Action::reject;
  if (changed) {
    call_tracker_.amend(call, Calls::branch_key_of(request.identifiers.top.branch));
  }
}

void InitialRequests::carry_out(const Request& request, Call& call) {
  const RxMessage& rx = request.rx;
  const Verdict& verdict = call.record.verdict;
  context_.observer.message(context_.now, rx.envelope, rx.message.text());
  rx.editor.expedite();
  const Permission permission = rx.editor.permission();
  call.record.enforced = permission == Permission::edit;
  const bool is_to_be_answered = verdict.action == Action::reject && permission == Permission::edit;
  const auto mark = [&] {
    return edit_request(context_, rx, call.marking.dscp,
                        [&] { return write_marked(rx.message, verdict.marked_urn(), call.marking, context_.room); });
  };
  if (is_to_be_answered) {
    try_to_reject(request, call);
  }
  if (verdict.action == Action::mark || (verdict.action == Action::reject && permission == Permission::dscp)) {
    call.record.enforced = mark();
  } else if (is_to_be_answered && !call.record.enforced && mark()) {
    // The transport could not take the 380.
    context_.counters.add(Counter::cannot_answer);
    call.record.verdict.mark_instead(built_in_rule::cannot_answer);
    call.record.enforced = true;
  }
}

void InitialRequests::try_to_reject(const Request& request, Call& call) {
  const RxMessage& rx = request.rx;
  const Policy& policy = *context_.policy;
  Verdict& verdict = call.record.verdict;
  const auto response = write_380(request.identifiers, {verdict.urn, identity_for(call, policy), &rx.envelope.source},
                                  policy, context_.room);
  if (!response) {
    context_.counters.add(Counter::cannot_answer);
    verdict.mark_instead(built_in_rule::cannot_answer);
  } else if (!may_answer(context_, rx, request.sender)) {
    verdict.mark_instead(built_in_rule::rate_limited);
  } else {
    call.record.enforced = send_answer(context_, rx, request.identifiers, *response);
  }
}

}  // namespace sosgate
