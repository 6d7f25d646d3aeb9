// What the inspector wants of a message, judging by its first bytes.
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/sessions/tables/shared_state.h"
#include "classifier/sip/start_line.h"

namespace sosgate {

enum class Inspection : uint8_t {
  not_sip,
  none,
  copy,       // A copy of the whole message. The original may leave.
  undecided,  // Too few bytes to tell.
  hold,       // The whole message, before any of it leaves.
};

// A message whose start line has been read. The text may stop anywhere in it, or run on into the next.
struct MessageStart {
  bool may_be_initial() const {
    constexpr auto bit_of = [](sip::Method method) { return 1U << static_cast<unsigned>(method); };
    return (bit_of(line.method) & (bit_of(sip::Method::invite) | bit_of(sip::Method::other))) != 0;
  }

  std::string_view text;
  const sip::StartLine& line;
};

// The part of the first look that asks no table. A REGISTER gives `undecided`, because it takes its Contact to tell.
Inspection inspection_by_text(std::string_view text, const sip::StartLine& start, bool from_access,
                              const Policy& policy);

// The keys by which the tables know a message.
// That of a response's top Via; 0 unless that is the first header, and is spelt as usual.
uint64_t branch_key_in(const MessageStart& response);
// Nothing if the text stops too early to tell.
std::optional<uint64_t> call_key_in(const MessageStart& start, uint64_t hop_hash);
// A number in From is one of the caller's identities. For anything else, which may stand in for one, this is 0.
Fingerprint number_in_from(const MessageStart& request);

// False if the message is neither part of an emergency call nor the ACK of our 403.
inline bool may_be_of_call(const MessageStart& start, uint64_t key, const SharedState& state, uint32_t now) {
  return state.calls.may_contain(key) ||
         (state.refusals.may_contain(key, now) && start.line.method == sip::Method::ack);
}

}  // namespace sosgate
