#include "classifier/sessions/initial_requests.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/edits.h"
#include "classifier/decision/enforce.h"
#include "classifier/decision/service_number.h"
#include "classifier/sessions/actions.h"
#include "classifier/sessions/call_tracker.h"
#include "classifier/sessions/caller_history.h"
#include "classifier/sessions/phone.h"
#include "classifier/sessions/progress_timer.h"
#include "classifier/sessions/registration_choice.h"
#include "classifier/sessions/route_choice.h"

namespace sosgate {
namespace {

// Whether an ordinary request may yet be part of an emergency. A text goes to the SMS centre, whoever it is for.
bool leaves_doubt(const sip::Message& request, const Policy& policy) {
  return !request.head_is_complete() || could_be_emergency(request.start().uri, policy) || is_sms(request);
}

class InitialRequest {
 public:
  InitialRequest(SessionContext& context, const RxMessage& rx)
      : context_(context),
        policy_(*context.policy),
        rx_(rx),
        identifiers_(rx.message),
        caller_(caller_of(rx.message)),
        sender_(sender_of(rx.message, caller_.user, rx.hop(), policy_.placement)),
        match_(find_registration(context.registrations.table(), sender_, context.now)) {}

  void handle() {
    Call call = judge();
    Lookup<Call> known = context_.calls.find(call.key);
    const bool is_busy = known.is_busy() || match_.is_busy();
    context_.counters.add(Counter::state_busy, is_busy ? 1 : 0);
    const Relation relation = known.is_found() ? relation_of(known.value, call) : Relation::new_call;
    if (relation == Relation::retransmission) {
      on_retransmission(known.value, *call.branches.begin());
      return;
    }
    if (call.record.verdict.is_found()) {
      note_details(call.record);
    }
    const bool goes_on = relation == Relation::new_branch && known.value.is_emergency();
    const bool is_same_request =
        relation != Relation::new_call && known.value.is_emergency() && call.request_uri == known.value.request_uri;
    if (goes_on && is_same_request) {
      take_verdict(call, known.value);
      call.branches.begin()->marking = call.markings;
    }
    if (call.is_emergency()) {
      // What could not be read may be an emergency registration, or the call's first request, which the core has.
      if (is_busy && call.record.verdict.action == Action::reject) {
        call.record.verdict.mark_instead(built_in_rule::state_busy);
      }
      if (is_same_request && (call.cseq <= known.value.cseq || is_challenge(known.value.record.status))) {
        keep_route(context_, rx_, call, known.value);
      } else {
        choose_route(context_, rx_, call);
      }
      call.branches.begin()->done = carry_out(call, *call.branches.begin());
    } else if (goes_on) {
      take_in(context_, rx_);
    } else if (!is_busy && is_forbidden()) {
      forbid(call.record.verdict);
      return;
    }
    if (call.record.verdict.is_found() || relation == Relation::new_branch ||
        (context_.monitor != nullptr && context_.monitor->follows(rx_.message))) {
      follow_call(context_, rx_, call);
    }
  }

 private:
  // The call that this request would start.
  Call judge() const {
    const sip::Message& request = rx_.message;
    const Registration& registration = match_.value.registration;
    const Learnt learnt = match_.is_found()
                              ? Learnt{registration.emergency ? Registered::emergency : Registered::normal,
                                       registration.location, registration.home_domain.view()}
                              : Learnt{};
    const Verdict verdict = decide(request, caller_, policy_, learnt);
    Call call{.key = key_of_initial(rx_, identifiers_),
              .hop = hop_hash_of(rx_.hop().hash()),
              .is_invite = request.start().method == sip::Method::invite,
              .is_message = equal_ignoring_case(request.start().method_name, "MESSAGE"),
              .cseq = identifiers_.cseq.number,
              .request_uri = short_fingerprint(request.start().uri),
              .changed = context_.now,
              .user = sender_.user,
              .instance = sender_.instance,
              .contact = sender_.contact.is_known() ? hash_words(sender_.contact.place, sender_.contact.user) : 0,
              .record = record_for(request, caller_, verdict, context_.now)};
    call.record.id = hash_words(call.key.call_id + call.key.caller, context_.now.time_since_epoch().count()) | 1;
    call.marking.priority = policy_.mark.priority;
    if (!verdict.number.empty() && !policy_.routes.empty()) {
      const std::string_view uri = request.start().uri;
      const bool fits = uri.size() <= decltype(call.dialled)::capacity && sip::is_safe_request_uri(uri);
      call.dialled.assign(fits ? uri : tel_uri_of(verdict.number.view()).view());
    }
    call.branches.push_back({.id = branch_id_of(identifiers_.top.branch),
                             .cseq = call.cseq,
                             .request_uri = call.request_uri,
                             .started = context_.now});
    if (match_.is_found()) {
      call.path = registration.path;
    }
    return call;
  }

  void note_details(CallRecord& record) const {
    const Registration& its = match_.value.registration;
    read_details(rx_.message, caller_, record.verdict, policy_, its.user.view(), its.home_domain.view(),
                 record.details);
    // An emergency registration may know only the IMSI, which the normal one has beside the number.
    if (record.details.callback.empty() && !record.details.is_anonymous) {
      context_.registrations.table().for_each_like(sender_, context_.now, [&](const Registration& each) {
        if (record.details.callback.empty() && each.has_user(sender_.user, false)) {
          record.details.callback.assign(phone_number_in(each.user.view()).view());
        }
      });
    }
  }

  void on_retransmission(Call& call, const Branch& repeated) {
    const Branch* branch = find_branch(call, repeated.id, repeated.cseq);
    if (branch == nullptr || !call.is_emergency()) {
      return;
    }
    context_.counters.add(Counter::retransmissions);
    // Once the core has taken the request as it came, it must see no other version of it.
    if (branch->done == Action::pass && (branch->status != 0 || repeated.request_uri != call.request_uri)) {
      rx_.editor.expedite();
      return;
    }
    const Action done = carry_out(call, *branch);
    if (done == branch->done || (done == Action::pass && branch->done == Action::mark)) {
      return;
    }
    update_call(context_, call.key, [&](Call& stored) {
      if (Branch* its = find_branch(stored, repeated.id, repeated.cseq)) {
        stored.record.verdict = call.record.verdict;
        stored.record.enforced = call.record.enforced;
        note_request(stored, *its, done, context_.now);
      }
    });
  }

  // Sets the call's `enforced`, and may change its verdict from a 380 to a mark.
  Action carry_out(Call& call, const Branch& branch) {
    Verdict& verdict = call.record.verdict;
    take_in(context_, rx_);
    const bool can_edit = rx_.editor.permission() == Permission::edit;
    if (can_edit && verdict.action == Action::reject && !may_answer(context_, rx_, sender_)) {
      verdict.mark_instead(built_in_rule::rate_limited);
    }
    const auto redirect = [&] {
      const Redirection redirection{verdict.urn, identity_for(call, policy_), &rx_.envelope.source};
      const auto response = write_380(identifiers_, redirection, policy_, context_.room);
      return response && send_answer(context_, rx_, identifiers_, *response);
    };
    std::optional<std::string_view> marked;
    const auto mark = [&] {
      return edit_request(context_, rx_, call.marking.priority.dscp,
                          [&] { return marked = write_marked(rx_.message, marking_of(call, branch), context_.room); });
    };
    const Action wanted = verdict.action;
    const Action done = enforce(verdict, [&] { return can_edit && redirect(); }, mark);
    context_.counters.add(Counter::cannot_answer, verdict.action != wanted ? 1 : 0);
    call.record.enforced = can_edit && done == verdict.action;
    if (done == Action::reject && branch.done != done) {
      remember_dialled(context_, call);
    } else if (done == Action::mark && branch.done != done) {
      start_progress_timer(context_, rx_, call, branch, marked.value_or(""));
    }
    return done;
  }

  // An emergency registration is for emergencies only (TS 24.229 5.2.10.3). The request must come the way
  // that its REGISTER came, and From must not name anyone else.
  bool is_forbidden() const {
    if (!policy_.registration.forbid_ordinary || !match_.is_found() || !match_.value.certainly_emergency ||
        match_.value.registration.hop != hop_hash_of(rx_.hop().hash())) {
      return false;
    }
    const Fingerprint from = user_in_from(identifiers_.from);
    return (from == 0 || match_.value.registration.has_user(from, true)) &&
           may_be_initial(rx_.message.start().method) && !leaves_doubt(rx_.message, policy_);
  }

  void forbid(Verdict& verdict) {
    verdict.action = Action::forbid;
    verdict.rule.assign(built_in_rule::emergency_only);
    refuse(context_, rx_, identifiers_, sender_, verdict, write_403(identifiers_, rx_.envelope.source, context_.room));
  }

  SessionContext& context_;
  const Policy& policy_;
  const RxMessage& rx_;
  const sip::Identifiers identifiers_;
  const Caller caller_;
  const Sender sender_;
  const Lookup<RegistrationMatch> match_;
};

}  // namespace

void on_initial_request(SessionContext& context, const RxMessage& rx) { InitialRequest{context, rx}.handle(); }

}  // namespace sosgate
