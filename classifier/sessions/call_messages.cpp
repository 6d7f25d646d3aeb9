#include "classifier/sessions/call_messages.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/edits.h"
#include "classifier/sessions/actions.h"
#include "classifier/sessions/caller_history.h"
#include "classifier/sessions/route_judging.h"

namespace sosgate {
namespace {

// If the call's record is busy, the message leaves as it came, and among the first.
template <class Rule>
void with_call(SessionContext& context, const RxMessage& rx, Rule rule) {
  Lookup<Call> call = find_call(context, rx);
  if (call.is_found()) {
    rule(context, rx, call.value);
  } else if (call.is_busy()) {
    context.counters.add(Counter::state_busy);
    rx.editor.expedite();
  }
}

// A CANCEL and the ACK of a failure have their INVITE's branch (RFC 3261 9.1, 17.1.1.3). Null for any other request.
const Branch* invite_of(const RxMessage& rx, const sip::Identifiers& request, Call& call) {
  const sip::StartLine& start = rx.message.start();
  if (!rx.is_from_access() || (start.method != sip::Method::cancel && start.method != sip::Method::ack)) {
    return nullptr;
  }
  const Branch* branch = find_branch(call, branch_id_of(request.top.branch), request.cseq.number);
  // Some stacks give the ACK of a 2xx that branch too. If the response was not seen, the Request-URI tells.
  const bool acknowledges_success =
      branch != nullptr && start.method == sip::Method::ack &&
      (branch->status < 200 ? short_fingerprint(start.uri) != branch->request_uri : branch->status < 300);
  return acknowledges_success ? nullptr : branch;
}

void treat_later_request(SessionContext& context, const RxMessage& rx, const sip::Identifiers& request,
                         const Call& call, const Branch* invite) {
  const Verdict& verdict = call.record.verdict;
  if (!rx.is_from_access()) {
    if (verdict.action == Action::mark && rx.editor.permission() != Permission::read) {
      rx.editor.set_dscp(call.marking.priority.dscp);
    }
  } else if (invite != nullptr && (invite->done == Action::reject || invite->is_timed_out)) {
    if (rx.message.start().method == sip::Method::cancel) {
      answer_cancel(context, rx, request);
    }
  } else if (call.is_marked()) {
    // The requests of an INVITE's transaction repeat its Request-URI and Route. All others have a target of their own.
    const bool is_edited = edit_request(context, rx, call.marking.priority.dscp, [&] {
      return invite != nullptr && invite->done == Action::mark
                 ? write_marked(rx.message, marking_of(call, *invite), context.room)
                 : write_prioritised(rx.message, call.marking.priority, context.room);
    });
    context.counters.add(Counter::dialog_requests_marked, is_edited ? 1 : 0);
  } else if (verdict.action != Action::pass && !call.record.enforced && rx.editor.permission() == Permission::dscp) {
    rx.editor.set_dscp(call.marking.priority.dscp);
  }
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

void indicate(SessionContext& context, const RxMessage& rx, const Call& call) {
  const Policy& policy = *context.policy;
  if (!policy.mark.indicate || !call.is_invite || !call.is_undetected() || announces_emergency(rx.message, policy) ||
      rx.editor.permission() != Permission::edit) {
    return;
  }
  const auto edited = write_indicated(rx.message, policy.mark.indicate_number, context.room);
  if (!edited) {
    context.counters.add(Counter::edit_failed);
  } else if (rx.editor.replace(*edited, std::nullopt)) {
    context.counters.add(Counter::calls_indicated);
  }
}

// The core does not know a number that was tried as dialled, which makes the call an emergency.
void end_trial(SessionContext& context, const RxMessage& rx, Call& call) {
  call.record.verdict.emergency = true;
  call.record.enforced = rx.editor.permission() == Permission::edit;
  context.counters.add(Counter::doubtful_unknown);
  const Envelope& back = rx.envelope;
  report_verdict(context, {back.destination, back.source, Side::access, back.transport},
                 call.is_invite ? "INVITE" : "MESSAGE", call.record);
}

// TS 24.229 5.2.10.4.
bool is_to_redial_after(uint16_t failure, const Call& call, const Policy& policy) {
  const Verdict& verdict = call.record.verdict;
  const bool was_tried = verdict.doubt != Doubt::none && call.record.enforced;
  // With no registration or an emergency one, the phone knows what it has dialled, and tries again by itself.
  const bool is_unaware = verdict.registration == Registered::normal || verdict.registration == Registered::unknown;
  return failure >= 300 && failure != 380 && failure != 487 && !is_challenge(failure) &&
         (was_tried || (is_unaware && call.may_be_redirected(policy)));
}

bool replace_failure(SessionContext& context, const RxMessage& rx, const sip::Identifiers& failure, const Call& call) {
  const Policy& policy = *context.policy;
  if (rx.editor.permission() != Permission::edit) {
    return false;
  }
  const auto response = write_380(failure, {call.record.verdict.urn, identity_for(call, policy)}, policy, context.room);
  if (!response) {
    context.counters.add(Counter::cannot_answer);
    return false;
  }
  if (!rx.editor.replace(*response, call.marking.priority.dscp)) {
    return false;
  }
  context.observer.message(context.now, rx.envelope, *response);
  return true;
}

void on_initial_response(SessionContext& context, const RxMessage& rx, const sip::Identifiers& response, Call& call,
                         const Branch& branch) {
  const uint16_t status = rx.message.start().status;
  const bool is_last = is_last_alive(call, branch, context.now);
  const bool ends_trial = call.record.verdict.is_doubtful() && is_last && branch.request_uri == call.request_uri &&
                          says_number_is_unknown(status);
  if (ends_trial) {
    end_trial(context, rx, call);
  }
  if (call.is_emergency()) {
    take_in(context, rx);
  }
  judge_route_by_response(context, call, branch, status);
  bool is_replaced = false;
  if (status > 100 && status < 300) {
    indicate(context, rx, call);
  } else if (branch.is_failure_replaced && status >= 300) {
    replace_failure(context, rx, response, call);
  } else if (is_last && is_to_redial_after(status, call, *context.policy)) {
    is_replaced = replace_failure(context, rx, response, call);
    context.counters.add(Counter::failures_redirected, is_replaced ? 1 : 0);
    context.counters.add(Counter::path_fallbacks, is_replaced && call.path.empty() ? 1 : 0);
  }
  if (is_replaced) {
    remember_dialled(context, call);
  }
  update_call(context, call.key, [&](Call& stored) {
    stored.failed_route = call.failed_route;
    if (ends_trial) {
      stored.record.verdict = call.record.verdict;
      stored.record.enforced = call.record.enforced;
    }
    if (Branch* its = find_branch(stored, branch.id, branch.cseq)) {
      its->is_failure_replaced |= is_replaced;
      note_response(stored, *its, status, short_fingerprint(to_tag(rx.message)), context.now);
    }
  });
}

// The ACK of a 2xx goes to the callee's Contact, and that of a failure to its INVITE's target, whose branch may have
// missed us too (RFC 3261 13.2.2.4, 17.1.1.3). No new INVITE and no BYE of the callee may come before a 2xx (14.1, 15).
// Some gateways send one anyway, so that counts only after a restart.
bool shows_unseen_answer(const RxMessage& rx, const sip::Identifiers& request, const Call& call, const Policy& policy) {
  const sip::StartLine& start = rx.message.start();
  if (!call.is_invite || call.phase > Call::Phase::proceeding) {
    return false;
  }
  if (start.method == sip::Method::ack) {
    return rx.is_from_access() && request.cseq.number == call.cseq && !could_be_emergency(start.uri, policy) &&
           std::ranges::count(call.branches, short_fingerprint(start.uri), &Branch::request_uri) == 0;
  }
  return call.record.has_gap &&
         (start.method == sip::Method::invite || (start.method == sip::Method::bye && !rx.is_from_access()));
}

void on_request_in(SessionContext& context, const RxMessage& rx, Call& call) {
  const sip::Identifiers request{rx.message};
  const Branch* invite = invite_of(rx, request, call);
  if (call.is_emergency()) {
    take_in(context, rx);
    treat_later_request(context, rx, request, call, invite);
  }
  const sip::Method method = rx.message.start().method;
  // An ACK or a PRACK for a response that was not seen here shows that the call is not silent.
  const auto has_had_response = [](const Branch& each) { return each.has_progress || each.status >= 200; };
  const bool shows_response = rx.is_from_access() && method != sip::Method::cancel &&
                              request.cseq.number >= call.cseq && std::ranges::none_of(call.branches, has_had_response);
  const bool shows_answer = invite == nullptr && shows_unseen_answer(rx, request, call, *context.policy);
  if (method == sip::Method::ack && !shows_response && !shows_answer) {
    return;
  }
  if (invite != nullptr && method == sip::Method::cancel) {
    judge_route_by_cancel(context, call, *invite);
  }
  const auto callee_tag = [&] {
    return short_fingerprint(rx.is_from_access() ? to_tag(rx.message) : request.from_tag);
  };
  update_call(context, call.key, [&](Call& stored) {
    const BranchId id = branch_id_of(request.top.branch);
    stored.has_unseen_response |= shows_response;
    stored.failed_route = call.failed_route;
    if (shows_answer) {
      note_unseen_answer(stored, callee_tag(), context.now);
    }
    if (method == sip::Method::ack) {
      return;
    }
    if (Branch* cancelled = invite != nullptr ? find_branch(stored, id, invite->cseq) : nullptr) {
      note_cancel(stored, *cancelled, context.now);
    } else if (std::ranges::count(stored.later_requests, id) == 0) {
      stored.later_requests = {id, stored.later_requests[0]};
    }
    if (method == sip::Method::bye) {
      note_bye(stored, callee_tag(), context.now);
    }
  });
}

// A response belongs to the request that has its top Via's branch and its CSeq (RFC 3261 17.1.3).
void on_response_in(SessionContext& context, const RxMessage& rx, Call& call) {
  const sip::Identifiers response{rx.message};
  const BranchId id = branch_id_of(response.top.branch);
  const Branch* branch = find_branch(call, id, response.cseq.number);
  const bool has_its_method = (response.cseq.method == sip::Method::invite) == call.is_invite;
  const bool is_answer = has_its_method && rx.message.start().status / 100 == 2;
  if (branch != nullptr && branch->is_timed_out && !is_answer) {
    // It has come from another address, and so missed the worker that is ending the transaction.
    take_in(context, rx);
    absorb_if_allowed(rx);
  } else if (branch != nullptr && has_its_method && !rx.is_from_access() && branch->done != Action::reject) {
    on_initial_response(context, rx, response, call, *branch);
  } else if (call.is_emergency() && (branch != nullptr || std::ranges::count(call.later_requests, id) != 0)) {
    take_in(context, rx);
  }
}

}  // namespace

void on_later_request(SessionContext& context, const RxMessage& rx) { with_call(context, rx, on_request_in); }
void on_call_response(SessionContext& context, const RxMessage& rx) { with_call(context, rx, on_response_in); }

}  // namespace sosgate
