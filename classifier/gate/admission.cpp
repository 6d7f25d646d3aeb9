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

  const bool is_invite = request.start().method == sip::Method::invite;
  const uint64_t transaction = transaction_of(request);
  const uint64_t dialog = Calls::key_of(passage.hop(), passage.call_id());
  // Any other request stands alone, and must not displace a call with the same Call-ID.
  const uint64_t key = is_invite && !passage.call_id().empty() ? dialog : hash_words(dialog, transaction);
  state.calls.prefetch(key);
  const auto phone = phone_of(request, passage.hop(), policy.placement);
  const Address& address = phone ? phone->address : passage.hop();
  state.registrations.prefetch(address);
  context_.limiter.prefetch(address);

  const Caller caller = caller_of(request);
  const std::string_view instance =
      instance_in(sip::split_name_address(request.value(sip::Header::contact)).parameters);
  const uint64_t user_hash = hash_or_none(caller.user);
  const uint64_t instance_hash = hash_or_none(instance);
  state.calls.prefetch_redirected(user_hash);
  state.calls.prefetch_redirected(instance_hash);
  const Fingerprint from_tag = fingerprint(sip::split_name_address(request.value(sip::Header::from)).tag());

  auto known = state.calls.find(key);
  if (known && known->transaction == transaction && known->from_tag == from_tag) {
    on_retransmission(passage, *known, address);
    return;
  }

  const bool dialled_urn = has_prefix(request.start().uri, "urn:");
  const auto match = phone ? state.registrations.find(
                                 {*phone, fingerprint(caller.user), fingerprint(instance), dialled_urn}, context_.now)
                           : std::nullopt;
  Call call{.key = key,
            .transaction = transaction,
            .cseq = sip::split_cseq(request.value(sip::Header::cseq)).number,
            .from_tag = from_tag,
            .user = user_hash,
            .instance = instance_hash,
            .hop = Watchlist::cell_of(passage.hop()),
            .is_invite = is_invite,
            .record = {.started = context_.now, .verdict = decide(request, caller, policy, learnt_from(match))},
            .marking = policy.mark.marking};
  Verdict& verdict = call.record.verdict;

  if (!verdict.emergency) {
    // A number that is an emergency somewhere else leaves room for doubt, and so does a head that was cut off.
    if (match && match->certainly_emergency && policy.registration.forbid_ordinary && request.head_is_complete() &&
        !could_be_emergency(request.start().uri, policy)) {
      verdict.action = Action::forbid;
      verdict.rule.assign(built_in_rule::emergency_only);
      refuser_.refuse(passage, address, verdict, write_403(request, passage.envelope.source, context_.room));
    }
    return;
  }

  // A late copy of an attempt that was challenged must not take the place of the attempt that followed it.
  if (known && known->is_marked() && known->phase != Call::Phase::ended && known->from_tag == from_tag &&
      call.cseq < known->cseq && verdict.urn == known->record.verdict.urn) {
    on_retransmission(passage, *known, address);
    return;
  }

  call.record.conveyance = conveyance_of(request, verdict.location);
  call.record.call_id.assign(passage.call_id());
  call.record.caller.assign(caller.uri);
  if (match) {
    call.path = match->registration.path;
  }
  carry_out(passage, call, address);
  context_.counters.add(Counter::path_fallbacks, call.is_answered_by_us() && call.path.empty() ? 1 : 0);
  report_verdict(context_, passage, verdict, caller, call.record.enforced);
  follower_.begin(call);
}

void Admission::on_retransmission(const Passage& passage, Call& call, const Address& phone) {
  context_.counters.add(Counter::retransmissions);
  // Once the core has taken the request as it came, it must see no other version of it.
  if (!call.record.enforced && call.is_invite && call.phase != Call::Phase::sent) {
    passage.wire.expedite();
    return;
  }
  const Action action = call.record.verdict.action;
  const bool was_enforced = call.record.enforced;
  carry_out(passage, call, phone);
  // A request that we had answered and that now got past us has become the core's.
  const bool changed = call.record.enforced ? !was_enforced || call.record.verdict.action != action
                                            : was_enforced && action == Action::reject;
  if (changed) {
    follower_.amend(call);
  }
}

void Admission::carry_out(const Passage& passage, Call& call, const Address& phone) {
  const Verdict& verdict = call.record.verdict;
  context_.observer.message(context_.now, passage.envelope, passage.message.text());
  passage.wire.expedite();
  const Reach reach = passage.wire.reach();
  call.record.enforced = reach == Reach::edit;
  if (verdict.action == Action::reject && reach == Reach::edit) {
    try_to_reject(passage, call, phone);
  }
  if (verdict.action == Action::mark || (verdict.action == Action::reject && reach == Reach::dscp)) {
    call.record.enforced = edit_request(context_, passage, call.marking.dscp, [&] {
      return write_marked(passage.message, verdict.urn, call.marking, context_.room);
    });
  }
}

void Admission::try_to_reject(const Passage& passage, Call& call, const Address& phone) {
  const Policy& policy = *context_.policy;
  Verdict& verdict = call.record.verdict;
  const auto response = write_380(passage.message, {verdict.urn, identity_for(call, policy), &passage.envelope.source},
                                  policy, context_.room);
  if (!response) {
    context_.counters.add(Counter::cannot_answer);
    verdict.mark_instead(built_in_rule::cannot_answer);
  } else if (!may_answer(context_, passage, phone)) {
    verdict.mark_instead(built_in_rule::rate_limited);
  } else {
    call.record.enforced = send_answer(context_, passage, *response);
  }
}

}  // namespace sosgate
