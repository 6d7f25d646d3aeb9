#include "classifier/gate/gate.h"

#include "classifier/base/places.h"
#include "classifier/writers/answers.h"

namespace sosgate {
namespace {

Counter counter_for(sip::ReadError error) {
  switch (error) {
    case sip::ReadError::too_large:
      return Counter::message_too_large;
    case sip::ReadError::too_many_headers:
      return Counter::too_many_headers;
    default:
      return Counter::malformed_sip;
  }
}

}  // namespace

Gate::Gate(SharedState& state, Counters& counters, Observer& observer, AnswerRate rate, size_t index, size_t workers)
    : context_{state, counters, observer, AnswerLimiter{rate}},
      first_slot_(state.calls.slots() * index / workers),
      end_slot_(state.calls.slots() * (index + 1) / workers),
      next_slot_(first_slot_),
      ending_slot_(first_slot_) {
  sip::kernels();  // The first call allocates, which a worker must not.
}

void Gate::expect(std::span<const Address* const> hops) const {
  if (context_.policy->placement != Placement::gm) {
    return;  // They are not the phones'.
  }
  const Registrations& registrations = context_.state.registrations;
  for (const Address* hop : hops) {
    registrations.fetch_labels(*hop);
  }
  std::array<size_t, max_places> slots;
  std::ranges::transform(hops, slots.begin(), [&](const Address* hop) { return registrations.likely_slot(*hop); });
  for (const size_t slot : std::span{slots}.first(hops.size())) {
    registrations.fetch_record(slot);
  }
}

void Gate::handle(std::string_view text, const Envelope& envelope, Wire& wire) {
  if (const auto error = message_.read(text)) {
    context_.counters.add(counter_for(*error));
    return;
  }
  Envelope oriented = envelope;
  oriented.from = side_of(envelope);
  const Passage passage{message_, oriented, wire};
  if (message_.start().is_request()) {
    on_request(passage);
  } else {
    on_response(passage);
  }
}

Side Gate::side_of(const Envelope& envelope) const {
  if (envelope.from != Side::unknown) {
    return envelope.from;
  }
  const auto has_call = [&](const Endpoint& end) {
    return context_.state.calls.may_contain(Calls::key_of(end.address, message_.value(sip::Header::call_id)));
  };
  if (message_.start().is_response()) {
    return !has_call(envelope.destination) && has_call(envelope.source) ? Side::access : Side::core;
  }
  const bool is_in_dialog = !to_tag(message_).empty() && message_.start().method != sip::Method::ack;
  return is_in_dialog && !has_call(envelope.source) && has_call(envelope.destination) ? Side::core : Side::access;
}

void Gate::on_request(const Passage& passage) {
  const sip::Method method = message_.start().method;
  const bool is_initial = is_in_scope(method) && to_tag(message_).empty();
  if (passage.is_from_access()) {
    if (is_initial) {
      admission_.on_request(passage);
      return;
    }
    if (method == sip::Method::register_) {
      registrar_.on_request(passage);
      return;
    }
    if (method == sip::Method::ack && acknowledges_our_answer(message_)) {
      context_.observer.message(context_.now, passage.envelope, message_.text());
      context_.counters.add(Counter::acks_absorbed,
                            passage.wire.reach() == Reach::edit && passage.wire.absorb() ? 1 : 0);
      return;
    }
  } else if (is_word(message_.value(sip::Header::priority), "psap-callback")) {  // RFC 7090.
    context_.counters.add(Counter::psap_callbacks);
    passage.wire.expedite();
    if (passage.wire.reach() != Reach::read) {
      passage.wire.set_dscp(context_.policy->mark.marking.dscp);
    }
  }
  if (const auto call = context_.state.calls.find(Calls::key_of(passage.hop(), passage.call_id()))) {
    follower_.on_later_request(passage, *call);
  }
}

void Gate::on_response(const Passage& passage) {
  if (sip::split_cseq(message_.value(sip::Header::cseq)).method == sip::Method::register_) {
    if (!passage.is_from_access() && message_.start().status / 100 == 2) {
      registrar_.on_success(passage);
    }
  } else if (const auto call = context_.state.calls.find(Calls::key_of(passage.hop(), passage.call_id()))) {
    follower_.on_response(passage, *call);
  }
}

bool Gate::expire_calls() {
  constexpr Duration period = std::chrono::seconds{1};
  const size_t share = end_slot_ - first_slot_;
  const Duration gone = std::min(context_.now - expired_at_, period);
  if (const size_t due = share * static_cast<size_t>(gone.count()) / period.count(); due != 0) {
    slots_due_ = std::min(slots_due_ + due, share);
    expired_at_ = context_.now;
  }
  const size_t reached =
      follower_.expire(next_slot_, std::min(next_slot_ + slots_due_, end_slot_), to_seconds(context_.now));
  slots_due_ -= reached - next_slot_;
  next_slot_ = reached == end_slot_ ? first_slot_ : reached;
  return slots_due_ != 0;
}

bool Gate::end_calls() {
  ending_slot_ = follower_.expire(ending_slot_, end_slot_, UINT32_MAX);
  if (ending_slot_ != end_slot_) {
    return true;
  }
  ending_slot_ = first_slot_;
  return false;
}

}  // namespace sosgate
