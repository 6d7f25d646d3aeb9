// The look at a message's first bytes, after which nearly all traffic leaves.
#include "classifier/decision/request.h"
#include "classifier/sessions/inspector.h"
#include "classifier/sessions/phone.h"

namespace sosgate {
namespace {

bool may_have_sos_parameter(std::string_view text) {
  for (size_t at = 0; (at = sip::kernels().find_pair(text, at, 'o', 's')) != npos; ++at) {
    if (at != 0 && to_lower(text[at - 1]) == 's' && trim(before(text, at - 1)).ends_with(';')) {
      return true;
    }
  }
  return false;
}

}  // namespace

[[gnu::flatten]] Inspection Inspector::look(std::string_view text, const Envelope& envelope, Extent extent) {
  using Kind = sip::StartLine::Kind;
  const sip::StartLine start = sip::read_start_line(text);
  if (!start.is_request() && !start.is_response()) {
    context_.counters.add(Counter::message_too_large, start.kind == Kind::too_long ? 1 : 0);
    return start.kind == Kind::incomplete && extent == Extent::opening ? Inspection::undecided : Inspection::not_sip;
  }

  if (is_monitored()) {
    return Inspection::hold;
  }

  const bool from_access = envelope.from == Side::unknown ? start.is_request() : envelope.from == Side::access;
  Inspection inspection = inspection_by_text(text, start, from_access, *context_.policy);
  if (start.method == sip::Method::register_) {
    inspection = from_access && extent == Extent::opening ? look_at_register(text) : inspection;
  } else if (inspection != Inspection::hold) {
    // Where the side is not known, either end may be the phone's.
    const size_t ends = envelope.from == Side::unknown ? 2 : 1;
    for (size_t end = 0; end < ends; ++end) {
      const bool access = from_access == (end == 0);
      const Address& hop = access ? envelope.source.address : envelope.destination.address;
      inspection = std::max(inspection, look_in_tables({text, start}, hop.hash(), access));
    }
  }
  return inspection == Inspection::undecided && extent == Extent::whole ? Inspection::hold : inspection;
}

void Inspector::look_at_burst(Prefilter& burst, BurstMask mask, Prefilter::Sides sides) const {
  burst.run(is_monitored() ? 0 : mask, sides, context_);
  for_each_bit(burst.needed_responses(),
               [&](size_t index) { registration_tracker_.expect_success(burst.start(index), burst.hop_hash(index)); });
}

BurstMask Inspector::of_no_concern(Prefilter& burst, BurstMask ordinary, bool from_access) {
  for_each_bit(burst.in_doubt(ordinary, context_), [&](size_t index) {
    const Inspection inspection = look_by_call_id(burst.start(index), burst.hop_hash(index), from_access);
    ordinary &= ~(BurstMask{inspection != Inspection::none} << index);
  });
  return ordinary;
}

[[gnu::noinline]] Inspection Inspector::look_at_register(std::string_view opening) {
  // A whole head without that parameter saves an index.
  if (opening.ends_with("\r\n\r\n") && opening.size() <= sip::max_message_size && !may_have_sos_parameter(opening)) {
    return Inspection::copy;
  }
  if (!index_opening(opening) || has_sos_contact(message_)) {
    return Inspection::hold;
  }
  return message_.has(sip::Header::contact) || message_.head_is_complete() ? Inspection::copy : Inspection::undecided;
}

Inspection Inspector::look_in_tables(const MessageStart& start, uint64_t hop_hash, bool from_access) {
  if (!context_.state.watchlist.may_be_watched(Watchlist::cell_of(hop_hash))) {
    return Inspection::none;
  }
  const uint64_t branch_key = start.line.is_response() ? branch_key_in(start) : 0;
  return branch_key != 0 && !context_.state.calls.may_have_branch(branch_key)
             ? Inspection::none
             : look_by_call_id(start, hop_hash, from_access);
}

Inspection Inspector::look_by_call_id(const MessageStart& start, uint64_t hop_hash, bool from_access) {
  const std::optional<uint64_t> key = call_key_in(start, hop_hash);
  if (!key) {
    return Inspection::undecided;
  }
  if (may_be_of_call(start, *key, context_.state, context_.seconds)) {
    return Inspection::hold;
  }
  return from_access && start.may_be_initial() ? look_at_sender(start, hop_hash) : Inspection::none;
}

// Only a request under the identity of an emergency registration can get a 403.
[[gnu::noinline, gnu::flatten]] Inspection Inspector::look_at_sender(const MessageStart& start, uint64_t hop_hash) {
  const SharedState& state = context_.state;
  if (!context_.policy->registration.forbid_ordinary ||
      !state.watchlist.may_have_emergency_registration(Watchlist::cell_of(hop_hash), context_.seconds)) {
    return Inspection::none;
  }
  if (const Fingerprint number = number_in_from(start);
      number != 0 && !state.registrations.may_have_emergency(number, context_.seconds)) {
    return Inspection::none;
  }
  if (!index_opening(start.text) || !to_tag(message_).empty()) {
    return Inspection::none;
  }
  const Fingerprint user = identity_fingerprint(caller_of(message_).user);
  if (state.registrations.may_have_emergency(user, context_.seconds)) {
    return Inspection::hold;
  }
  return user == 0 && !message_.head_is_complete() ? Inspection::undecided : Inspection::none;
}

// Indexes the whole lines that have arrived.
[[gnu::noinline]] bool Inspector::index_opening(std::string_view opening) {
  opening = before(opening, sip::max_message_size);
  return !message_.read(before(opening, opening.rfind('\n') + 1));
}

}  // namespace sosgate
