// The look at a message's first bytes, after which nearly all traffic leaves.
#include "classifier/decision/request.h"
#include "classifier/prefilter/inspector.h"
#include "classifier/sessions/register_messages.h"

namespace sosgate {

[[gnu::flatten]] Inspection Inspector::look(std::string_view text, const Envelope& envelope, Extent extent,
                                            bool needs_all) {
  using Kind = sip::StartLine::Kind;
  const sip::StartLine start = sip::read_start_line(text);
  if (!start.is_request() && !start.is_response()) {
    context_.counters.add(Counter::message_too_large, start.kind == Kind::too_long ? 1 : 0);
    return start.kind == Kind::incomplete && extent == Extent::opening ? Inspection::undecided : Inspection::not_sip;
  }

  if (needs_all) {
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
      inspection = std::max(inspection, look_in_filters({text, start}, hop.hash(), access));
    }
  }
  return inspection == Inspection::undecided && extent == Extent::whole ? Inspection::hold : inspection;
}

[[gnu::noinline]] Inspection Inspector::look_at_register(std::string_view opening) {
  // A whole head without that word saves an index.
  if (opening.ends_with("\r\n\r\n") && opening.size() <= sip::max_message_size && !sip::contains_word(opening, "sos")) {
    return Inspection::copy;
  }
  if (!index_opening(opening) || has_sos_contact(message_)) {
    return Inspection::hold;
  }
  return message_.has(sip::Header::contact) || message_.head_is_complete() ? Inspection::copy : Inspection::undecided;
}

Inspection Inspector::look_in_filters(const MessageStart& start, uint64_t hop_hash, bool from_access) {
  const Watchlist& watchlist = state_.watchlist;
  if (!watchlist.may_be_watched(hop_hash_of(hop_hash))) {
    return Inspection::none;
  }
  const BranchId branch = start.line.is_response() ? branch_in(start) : 0;
  return branch != 0 && !watchlist.branches().may_contain(branch) ? Inspection::none
                                                                  : look_by_call_id(start, hop_hash, from_access);
}

Inspection Inspector::look_by_call_id(const MessageStart& start, uint64_t hop_hash, bool from_access) {
  const std::optional<uint64_t> call_id = call_id_in(start, hop_hash);
  if (!call_id) {
    return Inspection::undecided;
  }
  if (may_be_of_call(start, *call_id, state_, seconds_)) {
    return Inspection::hold;
  }
  return from_access && may_be_initial(start.line.method) ? look_at_sender(start, hop_hash) : Inspection::none;
}

// Only a request under the identity of an emergency registration can get a 403.
[[gnu::noinline]] Inspection Inspector::look_at_sender(const MessageStart& start, uint64_t hop_hash) {
  const Watchlist& watchlist = state_.watchlist;
  if (!context_.policy->registration.forbid_ordinary ||
      !watchlist.may_have_emergency_registration(hop_hash_of(hop_hash), seconds_)) {
    return Inspection::none;
  }
  Fingerprint user = user_in_from(start);
  if (user != 0 && !watchlist.may_be_emergency_user(user, seconds_)) {
    return Inspection::none;
  }
  if (!index_opening(start.text) || !to_tag(message_).empty()) {
    return Inspection::none;
  }
  user = user != 0 ? user : identity_fingerprint(caller_of(message_).user);
  if (user != 0 && watchlist.may_be_emergency_user(user, seconds_)) {
    return Inspection::hold;
  }
  return message_.head_is_complete() ? Inspection::none : Inspection::undecided;
}

// Indexes the whole lines that have arrived.
[[gnu::noinline]] bool Inspector::index_opening(std::string_view opening) {
  opening = before(opening, sip::max_message_size);
  return !message_.read(before(opening, opening.rfind('\n') + 1));
}

}  // namespace sosgate
