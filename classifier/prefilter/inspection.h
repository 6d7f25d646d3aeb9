// What the rules need of a message, judging by its first bytes.
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/prefilter/shared_state.h"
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
  std::string_view text;
  const sip::StartLine& line;
};

// The part of the first look that asks no table. A REGISTER gives `undecided`, because it takes its Contact to tell.
Inspection inspection_by_text(std::string_view text, const sip::StartLine& start, bool from_access,
                              const Policy& policy);

// The keys by which the filters know a message.
// That of a response's top Via; 0 unless that is the first header, and is spelt as usual.
BranchId branch_in(const MessageStart& response);
// Nothing if the text stops too early to tell.
std::optional<uint64_t> call_id_in(const MessageStart& start, uint64_t hop_hash);
// 0 if it is anonymous, or the text stops too early.
Fingerprint user_in_from(const MessageStart& request);

// False if the message is neither part of a call in the table nor the ACK of our 403.
inline bool may_be_of_call(const MessageStart& start, uint64_t call_id, const SharedState& state, uint32_t now) {
  return (state.watchlist.call_ids().may_contain(call_id) && state.calls.may_have_call_id(call_id)) ||
         (state.watchlist.may_await_ack(call_id, now) && start.line.method == sip::Method::ack);
}

}  // namespace sosgate
