#include "classifier/sessions/registration_tracker.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/edits.h"

namespace sosgate {
namespace {

uint64_t key_of(const RxMessage& rx) {
  return RegisterTransactions::key_of(Calls::key_of(rx.hop(), rx.call_id()), rx.message.value(sip::Header::cseq));
}

}  // namespace

[[gnu::flatten]] void RegistrationTracker::on_request(const RxMessage& rx) {
  count_placement(context_, rx.message);
  const RegisterRequest request = read_register(rx.message, *context_.policy);
  transactions_.add(key_of(rx), request);
  if (request.emergency) {
    on_emergency_request(rx, request.location);
  }
}

[[gnu::noinline]] void RegistrationTracker::on_emergency_request(const RxMessage& rx, const Location& location) {
  const Policy& policy = *context_.policy;
  const sip::Message& request = rx.message;
  context_.counters.add(Counter::emergency_registers);
  context_.observer.message(context_.now, rx.envelope, request.text());
  rx.editor.expedite();
  if (policy.registration.emergency == EmergencyRegister::mark) {
    edit_request(context_, rx, policy.mark.marking.dscp,
                 [&] { return write_prioritised(request, policy.mark.marking, context_.room); });
    return;
  }
  Verdict verdict;
  verdict.action = Action::forbid;
  verdict.location = location;
  verdict.rule.assign(built_in_rule::registration_refused);
  const sip::Identifiers identifiers{request};
  refusals_.refuse(rx, identifiers, sender_of(identifiers, caller_of(request).user, rx.hop(), policy.placement),
                   verdict, write_register_refusal(identifiers, rx.envelope.source, policy, context_.room));
}

void RegistrationTracker::expect_success(const MessageStart& response, uint64_t hop_hash) const {
  const std::string_view cseq = sip::peek(response.text, response.line, sip::Sought::cseq).value;
  transactions_.prefetch(RegisterTransactions::key_of(call_key_in(response, hop_hash).value_or(0), cseq));
}

[[gnu::flatten]] void RegistrationTracker::on_success(const RxMessage& rx) {
  const sip::Message& response = rx.message;
  if (!response.head_is_complete()) {
    return;
  }
  const uint64_t key = key_of(rx);
  transactions_.prefetch(key);
  Registrations& registrations = context_.state.registrations;
  Registration& registration = *new (&pending_[pending_count_]) Registration;
  read_identities(response, *context_.policy, registration);
  const Phone phone = phone_of(response, rx.hop(), context_.policy->placement);
  // The phone compares the last entry, which is the P-CSCF's (TS 24.229 5.1.3.1).
  const sip::Party path = sip::split_party(sip::Items{response, sip::Header::path}.last());
  const bool is_usable = path.uri.size() <= decltype(registration.path)::capacity &&
                         sip::is_safe_sip_uri(path.uri, path.scheme, path.place.host);
  registration.path.assign(is_usable ? path.uri : "");

  const auto seconds = read_binding(response, phone, transactions_.find(key), registration);
  if (!seconds) {
    return;
  }
  registration.hop = Watchlist::cell_of(rx.hop());
  registration.is_behind = context_.policy->placement == Placement::mw;
  registration.learnt = context_.now;
  registration.expires = to_seconds(context_.now) + *seconds + 1;
  if (registration.emergency) {
    context_.observer.message(context_.now, rx.envelope, response.text());
    rx.editor.expedite();
    ++context_.additions;
  }
  if (*seconds == 0) {
    store_pending();
    context_.counters.add(Counter::registrations_removed, registrations.remove(registration, context_.now) ? 1 : 0);
    return;
  }
  context_.counters.add(Counter::path_unusable, !is_usable && response.has(sip::Header::path) ? 1 : 0);
  if (++pending_count_ == pending_.size() || registration.emergency) {
    store_all();
  }
}

[[gnu::noinline]] void RegistrationTracker::store_all() {
  const std::span batch{pending_.data(), std::exchange(pending_count_, 0)};
  const size_t stored = context_.state.registrations.store(batch, context_.now);
  context_.counters.add(Counter::registrations_learnt, stored);
  context_.counters.add(Counter::registration_table_full, batch.size() - stored);
}

}  // namespace sosgate
