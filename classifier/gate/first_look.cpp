// The look at a message's first bytes, after which nearly all traffic leaves.
#include "classifier/gate/gate.h"
#include "classifier/gate/phone.h"

namespace sosgate {
namespace {

bool comes_from_access(const sip::StartLine& start, const Envelope& envelope) {
  return envelope.from == Side::unknown ? start.is_request() : envelope.from == Side::access;
}

}  // namespace

[[gnu::flatten]] Need Gate::look(std::string_view text, const Envelope& envelope, Extent extent) {
  using Kind = sip::StartLine::Kind;
  const sip::StartLine start = sip::read_start_line(text);
  if (!start.is_request() && !start.is_response()) {
    context_.counters.add(Counter::message_too_large, start.kind == Kind::too_long ? 1 : 0);
    return start.kind == Kind::incomplete && extent == Extent::opening ? Need::more : Need::not_sip;
  }

  const bool from_access = comes_from_access(start, envelope);
  Need need = need_by_text(text, start, from_access, *context_.policy);
  if (start.method == sip::Method::register_) {
    need = from_access && extent == Extent::opening ? look_at_register(text) : need;
  } else if (need != Need::hold) {
    need = std::max(need, look_in_tables(text, start, envelope));
  }
  return need == Need::more && extent == Extent::whole ? Need::hold : need;
}

[[gnu::flatten]] bool Gate::is_of_no_concern(std::string_view plain, const Envelope& envelope) {
  return look_in_tables(plain, sip::read_start_line(plain), envelope) == Need::nothing;
}

Need Gate::look_at_register(std::string_view opening) {
  if (!index_opening(opening) || has_sos_contact(message_)) {
    return Need::hold;
  }
  return message_.has(sip::Header::contact) || message_.head_is_complete() ? Need::read : Need::more;
}

Need Gate::look_in_tables(std::string_view text, const sip::StartLine& start, const Envelope& envelope) {
  const bool from_access = comes_from_access(start, envelope);
  const Address& hop = from_access ? envelope.source.address : envelope.destination.address;
  if (from_access && start.is_request() && may_be_forbidden(text, start, hop)) {
    return Need::hold;
  }
  const Need need = look_for_call(text, start, hop);
  if (envelope.from != Side::unknown) {
    return need;
  }
  return std::max(need,
                  look_for_call(text, start, from_access ? envelope.destination.address : envelope.source.address));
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

// The 403 on an emergency registration, and its ACK.
bool Gate::may_be_forbidden(std::string_view text, const sip::StartLine& start, const Address& hop) {
  const Policy& policy = *context_.policy;
  const SharedState& state = context_.state;
  if (!state.watchlist.may_have_emergency_registration(Watchlist::cell_of(hop), context_.seconds)) {
    return false;
  }
  if (start.method == sip::Method::ack) {
    return true;
  }
  if (!policy.registration.forbid_ordinary || !index_opening(text) || !to_tag(message_).empty()) {
    return false;
  }
  const auto phone = phone_of(message_, hop, policy.placement);
  return phone && state.registrations.has_emergency_at(phone->address, context_.now);
}

// Indexes the whole lines that have arrived.
[[gnu::noinline]] bool Gate::index_opening(std::string_view opening) {
  opening = before(opening, sip::max_message_size);
  return !message_.read(before(opening, opening.rfind('\n') + 1));
}

}  // namespace sosgate
