#include "classifier/gate/admission.h"

#include "classifier/decision/decide.h"
#include "classifier/gate/phone.h"
#include "classifier/writers/answers.h"
#include "classifier/writers/edits.h"

namespace sosgate {
namespace {

Learnt learnt_from(const std::optional<RegistrationMatch>& match) {
  if (!match) {
    return {};
  }
  const Registration& known = match->registration;
  return {known.emergency ? Registered::emergency : Registered::normal, known.location, known.home_domain.view()};
}

uint64_t hash_or_none(std::string_view text) { return text.empty() ? 0 : hash_text(text); }

}  // namespace

void Admission::on_request(const Passage& passage) {
  const Policy& policy = *context_.policy;
  const sip::Message& request = passage.message;
  SharedState& state = context_.state;

  const sip::Identifiers identifiers{request};
  const bool is_invite = request.start().method == sip::Method::invite;
  const uint64_t transaction = transaction_of(identifiers);
  const uint64_t dialog = Calls::key_of(passage.hop(), identifiers.call_id_hash);
  // Any other request stands alone, and must not displace a call with the same Call-ID.
  const uint64_t key = is_invite && !identifiers.call_id.empty() ? dialog : hash_words(dialog, transaction);
  const auto phone = identifiers.top.is_only_one ? phone_of(identifiers.top.via, passage.hop(), policy.placement)
                                                 : phone_of(request, passage.hop(), policy.placement);
  const Request in_hand{passage, identifiers, phone ? phone->address : passage.hop()};
  const Caller caller = caller_of(request);
  const std::string_view instance =
      instance_in(sip::split_name_address(request.value(sip::Header::contact)).parameters);
  const uint64_t user_hash = hash_or_none(caller.user);
  const uint64_t instance_hash = hash_or_none(instance);

  // These arrive while the verdict is reached. Asked for together, their misses in the TLB overlap.
  state.calls.prefetch(key);
  state.calls.prefetch_redirected(user_hash);
  state.calls.prefetch_redirected(instance_hash);
  context_.limiter.prefetch(in_hand.phone);
  state.watchlist.prefetch(Watchlist::cell_of(passage.hop()));

  const bool dialled_urn = has_prefix(request.start().uri, "urn:");
  const auto match = phone ? state.registrations.find({*phone, fingerprint(caller.user, user_hash),
                                                       fingerprint(instance, instance_hash), dialled_urn},
                                                      context_.now)
                           : std::nullopt;
  Call call{.key = key,
            .transaction = transaction,
            .cseq = identifiers.cseq.number,
            .from_tag = fingerprint(identifiers.from_tag, identifiers.from_tag_hash),
            .user = user_hash,
            .instance = instance_hash,
            .hop = Watchlist::cell_of(passage.hop()),
            .is_invite = is_invite,
            .record = {.started = context_.now, .verdict = decide(request, caller, policy, learnt_from(match))},
            .marking = policy.mark.marking};

  auto known = state.calls.find(key);
  const bool is_known = known && known->from_tag == call.from_tag;
  if (is_known && known->transaction == transaction) {
    on_retransmission(in_hand, *known);
    return;
  }

  Verdict& verdict = call.record.verdict;

  if (!verdict.emergency) {
    // A number that is an emergency somewhere else leaves room for doubt, and so does a head that was cut off.
    if (match && match->certainly_emergency && policy.registration.forbid_ordinary && request.head_is_complete() &&
        !could_be_emergency(request.start().uri, policy)) {
      verdict.action = Action::forbid;
      verdict.rule.assign(built_in_rule::emergency_only);
      refuser_.refuse(passage, in_hand.phone, verdict, write_403(identifiers, passage.envelope.source, context_.room));
    }
    return;
  }

  // A late copy of an attempt that was challenged must not take the place of the attempt that followed it.
  if (is_known && known->is_marked() && known->phase != Call::Phase::ended && call.cseq < known->cseq &&
      verdict.urn == known->record.verdict.urn) {
    on_retransmission(in_hand, *known);
    return;
  }

  const Calls::Room room = state.calls.expect(key, context_.now);
  call.record.conveyance = conveyance_of(request, verdict.location);
  call.record.call_id.assign(identifiers.call_id);
  call.record.caller.assign(caller.uri);
  if (match) {
    call.path = match->registration.path;
  }
  carry_out(in_hand, call);
  context_.counters.add(Counter::path_fallbacks, call.is_answered_by_us() && call.path.empty() ? 1 : 0);
  report_verdict(context_, passage, verdict, caller, call.record.enforced);
  follower_.begin(call, room);
}

void Admission::on_retransmission(const Request& request, Call& call) {
  const Passage& passage = request.passage;
  context_.counters.add(Counter::retransmissions);
  // Once the core has taken the request as it came, it must see no other version of it.
  if (!call.record.enforced && call.is_invite && call.phase != Call::Phase::sent) {
    passage.wire.expedite();
    return;
  }
  const Action action = call.record.verdict.action;
  const bool was_enforced = call.record.enforced;
  carry_out(request, call);
  // A request that we had answered and that now got past us has become the core's.
  const bool changed = call.record.enforced ? !was_enforced || call.record.verdict.action != action
                                            : was_enforced && action == Action::reject;
  if (changed) {
    follower_.amend(call);
  }
}

void Admission::carry_out(const Request& request, Call& call) {
  const Passage& passage = request.passage;
  const Verdict& verdict = call.record.verdict;
  context_.observer.message(context_.now, passage.envelope, passage.message.text());
  passage.wire.expedite();
  const Reach reach = passage.wire.reach();
  call.record.enforced = reach == Reach::edit;
  if (verdict.action == Action::reject && reach == Reach::edit) {
    try_to_reject(request, call);
  }
  if (verdict.action == Action::mark || (verdict.action == Action::reject && reach == Reach::dscp)) {
    call.record.enforced = edit_request(context_, passage, call.marking.dscp, [&] {
      return write_marked(passage.message, verdict.urn, call.marking, context_.room);
    });
  }
}

void Admission::try_to_reject(const Request& request, Call& call) {
  const Passage& passage = request.passage;
  const Policy& policy = *context_.policy;
  Verdict& verdict = call.record.verdict;
  const auto response = write_380(
      request.identifiers, {verdict.urn, identity_for(call, policy), &passage.envelope.source}, policy, context_.room);
  if (!response) {
    context_.counters.add(Counter::cannot_answer);
    verdict.mark_instead(built_in_rule::cannot_answer);
  } else if (!may_answer(context_, passage, request.phone)) {
    verdict.mark_instead(built_in_rule::rate_limited);
  } else {
    call.record.enforced = send_answer(context_, passage, request.identifiers, *response);
  }
}

}  // namespace sosgate
