#include "classifier/sessions/actions.h"

#include "classifier/decision/answers.h"
#include "classifier/sessions/phone.h"
#include "classifier/sessions/transactions.h"

namespace sosgate {
namespace {

// Phones may share an address, a Via and a Contact. One that gives neither an identity nor an instance can be told from
// the others only by its call.
uint64_t phone_key_of(const RxMessage& rx, const Sender& sender) {
  const bool is_nameless = sender.instance == 0 && (sender.user == 0 || is_word(sender.user_text, "anonymous"));
  return hash_words(sender.phone.address.hash(sender.phone.sent_by),
                    is_nameless ? rx.call_id() : sender.user + sender.instance + sender.contact.user);
}

}  // namespace

void count_placement(SessionContext& context, const sip::Message& request) {
  if (has_passed_proxy(request)) {
    context.counters.add(Counter::requests_from_proxies);
  } else if (context.policy->placement == Placement::gm || is_as_a_phone_sent_it(request)) {
    context.counters.add(Counter::requests_from_phones);
  }
}

bool may_answer(SessionContext& context, const RxMessage& rx, const Sender& sender) {
  // Behind the P-CSCF, the answers go to the operator's own hosts.
  const bool is_allowed = rx.envelope.transport == Transport::tcp ||
                          (context.limiter.allow_phone(phone_key_of(rx, sender), context.now) &&
                           (sender.placement == Placement::mw || context.limiter.allow_address(rx.hop(), context.now)));
  context.counters.add(Counter::answer_rate_limited, is_allowed ? 0 : 1);
  return is_allowed;
}

bool send_answer(SessionContext& context, const RxMessage& rx, const sip::Identifiers& request,
                 std::string_view response) {
  const Envelope& in = rx.envelope;
  const uint16_t port = in.transport == Transport::udp ? response_port(request, in.source.port) : in.source.port;
  if (!rx.editor.answer(response, port, context.policy->mark.priority.dscp)) {
    return false;
  }
  context.observer.message(context.now, {in.destination, {in.source.address, port}, Side::core, in.transport},
                           response);
  return true;
}

// It comes too late to have an effect, and still gets a 200 (RFC 3261 9.2).
void answer_cancel(SessionContext& context, const RxMessage& rx, const sip::Identifiers& cancel) {
  if (rx.editor.permission() == Permission::edit) {
    const auto response = write_200(cancel, rx.envelope.source, context.room);
    const bool is_absorbed = (response && send_answer(context, rx, cancel, *response)) || rx.editor.absorb();
    context.counters.add(Counter::cancels_absorbed, is_absorbed ? 1 : 0);
  }
}

CallRecord record_for(const sip::Message& request, const Caller& caller, const Verdict& verdict, Time now) {
  CallRecord record{.started = now, .conveyance = conveyance_of(request, verdict.location), .verdict = verdict};
  record.call_id.assign(request.value(sip::Header::call_id));
  record.caller.assign(caller.uri);
  return record;
}

void report_verdict(SessionContext& context, const Envelope& envelope, std::string_view method,
                    const CallRecord& record) {
  VerdictEvent event{context.now,   envelope,       record.verdict, record.enforced, {},
                     record.caller, record.call_id, record.id,      record.details};
  event.method.assign(method);
  context.observer.verdict(event);
}

void report_request(SessionContext& context, const RxMessage& rx, const Call& call) {
  context.counters.add(Counter::path_fallbacks, call.is_answered_by_us() && call.path.empty() ? 1 : 0);
  context.counters.add(Counter::urns_shortened, call.record.verdict.is_urn_shortened() ? 1 : 0);
  context.counters.add(Counter::routed_by_digits,
                       call.is_marked() && call.marking.destination == Marking::by_digits ? 1 : 0);
  count_placement(context, rx.message);
  report_verdict(context, rx.envelope, rx.message.start().method_name, call.record);
}

void refuse(SessionContext& context, const RxMessage& rx, const sip::Identifiers& request, const Sender& sender,
            const Verdict& verdict, std::optional<std::string_view> response) {
  const sip::StartLine& start = rx.message.start();
  CallRecord record = record_for(rx.message, caller_of(rx.message), verdict, context.now);
  if (!response) {
    context.counters.add(Counter::cannot_answer);
  } else if (rx.editor.permission() == Permission::edit && may_answer(context, rx, sender)) {
    record.enforced = send_answer(context, rx, request, *response);
  }
  if (record.enforced && start.method == sip::Method::invite) {
    context.listener.expect_ack(hop_hash_of(rx.hop().hash()), rx.call_id(), end_of_transaction(context.now),
                                to_seconds(context.now));
  }
  const uint64_t transaction = hash_words(hash_text(request.top.branch), hash_text(request.cseq_text));
  const uint64_t refused = hash_words(transaction + hash_text(start.uri), rx.call_id());
  if (context.recent_requests.contains(refused, to_seconds(context.now))) {
    context.counters.add(Counter::retransmissions);
    return;
  }
  context.recent_requests.add(refused, end_of_transaction(context.now));
  context.counters.add(Counter::requests_forbidden);
  report_verdict(context, rx.envelope, start.method_name, record);
}

}  // namespace sosgate
