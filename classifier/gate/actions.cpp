#include "classifier/gate/actions.h"

#include "classifier/writers/answers.h"

namespace sosgate {

uint64_t transaction_of(const sip::Identifiers& request) {
  const uint64_t hop = hash_words(hash_text(request.top.branch), hash_text(request.cseq_text));
  return hash_words(hop, hash_words(hash_text(request.message.start().uri), request.call_id_hash));
}

bool may_answer(GateContext& context, const Passage& passage, const Address& phone) {
  if (passage.envelope.transport == Transport::tcp || context.limiter.allow(phone, context.now)) {
    return true;
  }
  context.counters.add(Counter::answer_rate_limited);
  return false;
}

bool send_answer(GateContext& context, const Passage& passage, const sip::Identifiers& request,
                 std::string_view response) {
  const Envelope& in = passage.envelope;
  const uint16_t port = in.transport == Transport::udp ? response_port(request, in.source.port) : in.source.port;
  if (!passage.wire.answer(response, port, context.policy->mark.marking.dscp)) {
    return false;
  }
  context.observer.message(context.now, {in.destination, {in.source.address, port}, Side::core, in.transport},
                           response);
  return true;
}

void report_verdict(GateContext& context, const Passage& passage, const Verdict& verdict, const Caller& caller,
                    bool enforced) {
  VerdictEvent event{context.now, passage.envelope, verdict, enforced};
  event.method.assign(passage.message.start().method_name);
  event.caller.assign(caller.uri);
  event.call_id.assign(passage.call_id());
  context.observer.verdict(event);
}

void Refuser::refuse(const Passage& passage, const Address& phone, const Verdict& verdict,
                     std::optional<std::string_view> response) {
  const sip::Identifiers request{passage.message};
  bool enforced = false;
  if (!response) {
    context_.counters.add(Counter::cannot_answer);
  } else if (passage.wire.reach() == Reach::edit && may_answer(context_, passage, phone)) {
    enforced = send_answer(context_, passage, request, *response);
  }
  const uint64_t transaction = hash_words(transaction_of(request), passage.hop().hash());
  if (std::exchange(recent_[transaction % recent_.size()], transaction) == transaction) {
    context_.counters.add(Counter::retransmissions);
    return;
  }
  context_.counters.add(Counter::requests_forbidden);
  report_verdict(context_, passage, verdict, caller_of(passage.message), enforced);
}

}  // namespace sosgate
