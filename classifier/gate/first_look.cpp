// The look at a message's first bytes, after which nearly all traffic leaves.
#include "classifier/decision/decide.h"
#include "classifier/gate/gate.h"
#include "classifier/gate/phone.h"

namespace sosgate {

[[gnu::flatten]] Need Gate::look(std::string_view text, const Envelope& envelope, Extent extent) {
  using Kind = sip::StartLine::Kind;
  const sip::StartLine start = sip::read_start_line(text);
  if (!start.is_request() && !start.is_response()) {
    context_.counters.add(Counter::message_too_large, start.kind == Kind::too_long ? 1 : 0);
    return start.kind == Kind::incomplete && extent == Extent::opening ? Need::more : Need::not_sip;
  }

  const bool from_access = envelope.from == Side::unknown ? start.is_request() : envelope.from == Side::access;
  const Address& hop = from_access ? envelope.source.address : envelope.destination.address;
  Need need = from_access ? look_from_access(text, start, hop, extent) : look_from_core(text, start);
  if (need != Need::hold && start.method != sip::Method::register_) {
    need = std::max(need, look_for_call(text, start, hop));
    if (envelope.from == Side::unknown) {
      need = std::max(need,
                      look_for_call(text, start, from_access ? envelope.destination.address : envelope.source.address));
    }
  }
  return need == Need::more && extent == Extent::whole ? Need::hold : need;
}

Need Gate::look_for_call(std::string_view text, const sip::StartLine& start, const Address& hop) {
  if (!context_.state.watchlist.may_have_call(Watchlist::cell_of(hop))) {
    return Need::nothing;
  }
  const sip::Peek call_id = sip::peek(text, start, sip::Header::call_id);
  if (call_id.result != sip::Peek::Result::found) {
    return call_id.result == sip::Peek::Result::cut_off ? Need::more : Need::nothing;
  }
  return context_.state.calls.may_contain(Calls::key_of(hop, call_id.value)) ? Need::hold : Need::nothing;
}

Need Gate::look_from_access(std::string_view text, const sip::StartLine& start, const Address& hop, Extent extent) {
  const Policy& policy = *context_.policy;
  if (start.is_response()) {
    return Need::nothing;
  }
  if (start.method == sip::Method::register_) {
    if (extent == Extent::whole || !index_opening(text) || has_sos_contact(message_)) {
      return Need::hold;
    }
    return message_.has(sip::Header::contact) || message_.head_is_complete() ? Need::read : Need::more;
  }
  if (could_be_emergency(start.uri, policy)) {
    return Need::hold;
  }

  // What is left is the 403 on an emergency registration, and its ACK.
  const SharedState& state = context_.state;
  if (!state.watchlist.may_have_emergency_registration(Watchlist::cell_of(hop), to_seconds(context_.now))) {
    return Need::nothing;
  }
  if (start.method == sip::Method::ack) {
    return Need::hold;
  }
  if (!policy.registration.forbid_ordinary || !index_opening(text) || !to_tag(message_).empty()) {
    return Need::nothing;
  }
  const auto phone = phone_of(message_, hop, policy.placement);
  return phone && state.registrations.has_emergency_at(phone->address, context_.now) ? Need::hold : Need::nothing;
}

Need Gate::look_from_core(std::string_view text, const sip::StartLine& start) {
  using Result = sip::Peek::Result;
  if (start.is_response()) {
    if (start.status / 100 != 2) {
      return Need::nothing;
    }
    const sip::Peek cseq = sip::peek(text, start, sip::Header::cseq);
    return cseq.result == Result::cut_off || cseq.value.ends_with("REGISTER") ? Need::read : Need::nothing;
  }
  if (start.method != sip::Method::invite && start.method != sip::Method::other) {
    return Need::nothing;
  }
  const sip::Peek priority = sip::peek(text, start, sip::Header::priority);
  if (is_word(priority.value, "psap-callback")) {
    return Need::hold;
  }
  return priority.result == Result::cut_off ? Need::read : Need::nothing;
}

// Indexes the whole lines that have arrived.
[[gnu::noinline]] bool Gate::index_opening(std::string_view opening) {
  opening = before(opening, sip::max_message_size);
  return !message_.read(before(opening, opening.rfind('\n') + 1));
}

}  // namespace sosgate
