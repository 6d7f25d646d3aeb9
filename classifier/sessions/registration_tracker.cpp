#include "classifier/sessions/registration_tracker.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/edits.h"
#include "classifier/sessions/actions.h"
#include "classifier/sessions/register_messages.h"

namespace sosgate {
namespace {

RegisterTransactions::Place transaction_of(SessionContext& context, const RxMessage& rx) {
  return {context.register_transactions,
          hash_words(rx.call_id(), sip::split_cseq(rx.message.value(sip::Header::cseq)).number)};
}

void on_emergency_register(SessionContext& context, const RxMessage& rx) {
  const Policy& policy = *context.policy;
  const sip::Message& request = rx.message;
  context.counters.add(Counter::emergency_registers);
  take_in(context, rx);
  const Verdict verdict = decide_emergency_register(request, policy);
  if (verdict.action == Action::pass) {
    edit_request(context, rx, policy.mark.priority.dscp,
                 [&] { return write_prioritised(request, policy.mark.priority, context.room); });
    return;
  }
  const sip::Identifiers identifiers{request};
  refuse(context, rx, identifiers, sender_of(request, caller_of(request).user, rx.hop(), policy.placement), verdict,
         write_register_refusal(identifiers, rx.envelope.source, policy, context.room));
}

}  // namespace

void on_register(SessionContext& context, const RxMessage& rx) {
  RegisterTransactions::Place transaction = transaction_of(context, rx);
  count_placement(context, rx.message);
  const RegisterRequest request = read_register(rx.message, *context.policy);
  transaction.store(request);
  if (request.emergency) {
    on_emergency_register(context, rx);
  }
}

void on_register_success(SessionContext& context, const RxMessage& rx) {
  const Policy& policy = *context.policy;
  const sip::Message& response = rx.message;
  if (!response.head_is_complete()) {
    return;
  }
  const RegisterTransactions::Place transaction = transaction_of(context, rx);
  Registration registration;
  read_identities(response, policy, registration);
  // The phone compares the last entry, which is the P-CSCF's (TS 24.229 5.1.3.1).
  const sip::Party path = sip::split_party(sip::Items{response, sip::Header::path}.last());
  const bool is_usable = path.uri.size() <= decltype(registration.path)::capacity &&
                         sip::is_safe_sip_uri(path.uri, path.scheme, path.place.host);
  registration.path.assign(is_usable ? path.uri : "");

  const Phone phone = phone_of(response, rx.hop(), policy.placement);
  const auto seconds = read_binding(response, phone, transaction.request(), registration);
  if (!seconds) {
    return;
  }
  registration.hop = hop_hash_of(rx.hop().hash());
  registration.is_behind = policy.placement == Placement::mw;
  registration.learnt = context.now;
  registration.expires = to_seconds(context.now) + *seconds + 1;
  if (registration.emergency) {
    take_in(context, rx);
  }
  if (*seconds != 0) {
    context.counters.add(Counter::path_unusable, !is_usable && response.has(sip::Header::path) ? 1 : 0);
    context.registrations.store(registration);
  } else if (const Presence removed = context.registrations.table().remove(registration, context.now);
             removed != Presence::absent) {
    context.counters.add(removed == Presence::found ? Counter::registrations_removed : Counter::state_busy);
  }
}

}  // namespace sosgate
