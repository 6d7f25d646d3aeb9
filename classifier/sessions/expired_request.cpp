#include "classifier/sessions/expired_request.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/own_requests.h"
#include "classifier/sessions/actions.h"
#include "classifier/sessions/call_tracker.h"

namespace sosgate {
namespace {

const sip::Message& read_into(sip::Message& message, std::string_view text) {
  message.read(text);
  return message;
}

// True if it was due. The interval doubles up to T2.
bool advance(Retransmission& again, Time now) {
  constexpr std::chrono::seconds t2{4};
  if (now < again.due) {
    return false;
  }
  again.interval = std::min<Duration>(2 * again.interval, t2);
  again.due = now + again.interval;
  return true;
}

}  // namespace

ExpiredRequest::ExpiredRequest(SessionContext& context, size_t slot)
    : context_(context),
      slot_(slot),
      timer_(context.progress_timers[slot]),
      envelope_(context.flows->envelope(slot)),
      request_(read_into(excerpt_, timer_.excerpt.view())) {}

bool ExpiredRequest::redirect(const Call& call, const Branch& branch) {
  timer_.dscp = call.marking.priority.dscp;
  timer_.urn = call.record.verdict.urn;
  timer_.identity.assign(identity_for(call, *context_.policy));
  if (!send_380()) {
    context_.counters.add(Counter::cannot_answer);
    return false;
  }
  context_.counters.add(Counter::silences_redirected);
  context_.counters.add(Counter::path_fallbacks, call.path.empty() ? 1 : 0);
  timer_.is_expired = true;
  timer_.ends = context_.now + transaction_timeout;
  timer_.may_cancel = timer_.is_invite;
  if (timer_.is_invite) {
    timer_.answer_again = first_retransmission();
  }
  // Not before a provisional response: the CANCEL might overtake its request (RFC 3261 9.1).
  if (branch.status != 0) {
    cancel();
  }
  context_.listener.add_call(identifiers());
  set_due();
  return true;
}

bool ExpiredRequest::take(const RxMessage& rx) {
  const bool is_taken = rx.is_from_access() ? take_request(rx) : take_response(rx);
  set_due();
  return is_taken;
}

bool ExpiredRequest::take_request(const RxMessage& rx) {
  const sip::Identifiers request{rx.message};
  const sip::Method method = rx.message.start().method;
  if (request.cseq.number != timer_.cseq) {
    return false;
  }
  if (method == sip::Method::ack) {
    timer_.answer_again = {};
    return false;
  }
  take_in(context_, rx);
  if (method == sip::Method::cancel) {
    answer_cancel(context_, rx, request);
  } else if (absorb_if_allowed(rx)) {
    context_.counters.add(Counter::retransmissions);
    send_380();
  }
  return true;
}

bool ExpiredRequest::take_response(const RxMessage& rx) {
  const sip::Identifiers response{rx.message};
  const uint16_t status = rx.message.start().status;
  const bool is_to_ours = response.cseq.method == sip::Method::cancel || response.cseq.method == sip::Method::bye;
  if (!is_to_ours && response.cseq.number != timer_.cseq) {
    return false;
  }
  // A final response to the INVITE leaves nothing to cancel.
  const sip::Method ended = is_to_ours ? response.cseq.method : sip::Method::cancel;
  if (status >= 200 && ended == sip::read_start_line(timer_.request.view()).method) {
    timer_.request_again = {};
  }
  // One that we cannot keep from the caller's side is that side's to deal with.
  rx.editor.expedite();
  if (!absorb_if_allowed(rx)) {
    timer_.may_cancel &= status < 200;
    return false;
  }
  take_in(context_, rx);
  if (!is_to_ours && timer_.is_invite) {
    status < 200 ? cancel() : on_final_response(rx.message);
  }
  return true;
}

void ExpiredRequest::on_final_response(const sip::Message& response) {
  timer_.may_cancel = false;
  send(Side::core, write_ack(request_, response, context_.room));
  if (response.start().status >= 300) {
    return;
  }
  // The caller has gone on to its redial. A repeated 2xx needs only its ACK again.
  if (const auto bye = write_bye(request_, response, context_.room); bye != timer_.request.view()) {
    context_.counters.add(Counter::late_answers_ended);
    watch_for_response_to(bye.value_or(""));
    start_request(bye);
  }
}

void ExpiredRequest::watch_for_response_to(std::string_view bye) {
  sip::Message message;
  const CallIdentifiers before = identifiers();
  timer_.bye_branch = message.read(bye) ? 0 : branch_id_of(sip::TopVia{message}.branch);
  context_.listener.add_call(identifiers());
  context_.listener.remove_call(before);
}

void ExpiredRequest::on_due() {
  if (context_.now >= timer_.ends) {
    forget();
    return;
  }
  if (advance(timer_.answer_again, context_.now)) {
    send_380();
  }
  if (advance(timer_.request_again, context_.now)) {
    send(Side::core, timer_.request.view());
  }
  set_due();
}

void ExpiredRequest::forget() {
  context_.listener.remove_call(identifiers());
  context_.progress_timers.erase(slot_);
}

bool ExpiredRequest::send(Side to, std::optional<std::string_view> message) {
  Envelope envelope = envelope_;
  if (to == Side::access) {
    envelope = {envelope_.destination, envelope_.source, Side::core, envelope_.transport};
    if (envelope.transport == Transport::udp) {
      envelope.destination.port = response_port(request_, envelope_.source.port);
    }
  }
  if (!message || !context_.flows->send(slot_, envelope, *message, timer_.dscp)) {
    return false;
  }
  context_.observer.message(context_.now, envelope, *message);
  return true;
}

bool ExpiredRequest::send_380() {
  // In front of the P-CSCF the request may have been forged.
  if (envelope_.transport == Transport::udp && context_.policy->placement == Placement::gm &&
      !context_.limiter.allow_address(envelope_.source.address, context_.now)) {
    context_.counters.add(Counter::answer_rate_limited);
    return false;
  }
  const Redirection redirection{timer_.urn, timer_.identity.view(), &envelope_.source};
  return send(Side::access, write_380(request_, redirection, *context_.policy, context_.room));
}

void ExpiredRequest::cancel() {
  if (std::exchange(timer_.may_cancel, false)) {
    start_request(write_cancel(request_, context_.room));
  }
}

void ExpiredRequest::start_request(std::optional<std::string_view> request) {
  context_.counters.add(Counter::cancel_failed, send(Side::core, request) ? 0 : 1);
  const bool fits = request && request->size() <= decltype(timer_.request)::capacity;
  timer_.request.assign(fits ? *request : "");
  timer_.request_again = fits ? first_retransmission() : Retransmission{};
  timer_.ends = context_.now + transaction_timeout;
  // Only the messages of a call in the table are looked at.
  update_call(context_, timer_.call, [](Call& /*stored*/) {});
}

Retransmission ExpiredRequest::first_retransmission() const {
  return envelope_.transport == Transport::udp ? Retransmission{context_.now + t1, t1} : Retransmission{};
}

void ExpiredRequest::set_due() {
  context_.progress_timers.set_due(slot_, std::min({timer_.ends, timer_.answer_again.due, timer_.request_again.due}));
}

// A redial may take the call's place in the table, under the same Call-ID.
CallIdentifiers ExpiredRequest::identifiers() const {
  CallIdentifiers identifiers{hop_hash_of(envelope_.source.address.hash()), timer_.call.call_id};
  identifiers.branches.push_back(timer_.branch);
  if (timer_.bye_branch != 0) {
    identifiers.branches.push_back(timer_.bye_branch);
  }
  return identifiers;
}

}  // namespace sosgate
