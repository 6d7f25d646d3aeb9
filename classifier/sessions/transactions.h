// What a call's messages do to its branches and dialogs, and what follows from those (RFC 3261 9, 12, 15, 16.7, 17).
// Nothing here knows a table or the wire.
#pragma once

#include "classifier/tables/call.h"

namespace sosgate {

constexpr std::chrono::milliseconds t1{500};
constexpr std::chrono::seconds transaction_timeout{32};  // 64 * T1.
// The second by which one that starts now is over.
inline uint32_t end_of_transaction(Time now) { return to_seconds(now + transaction_timeout) + 1; }

// The phone mends these by itself and sends its request again (RFC 3261 8.1.3.5, 14.1; RFC 4028 7.3; RFC 3329 2.3.1).
constexpr bool is_challenge(uint16_t status) {
  return status == 401 || status == 407 || (status >= 420 && status <= 423) || status == 491 || status == 494;
}

// What an initial request is to a known call that has its Call-ID and From tag.
enum class Relation : uint8_t {
  new_call,  // The known one is over, or was no emergency.
  retransmission,
  new_branch,   // Of a request that has its verdict, or on to a target that needs none.
  new_verdict,  // A new branch too, whose own verdict becomes the call's.
  unrelated,    // It is no emergency, and must not take the place of one.
};

// In these, `request` is the call that the request would start: it has one branch.
Relation relation_of(const Call& known, const Call& request);
// False if the call has no room for it.
bool add_branch(Call& known, const Call& request, Time now);
// With all that it takes to carry it out.
void take_verdict(Call& call, const Call& from);

// For a branch that was marked.
const Marking& marking_of(const Call& call, const Branch& branch);

// Null if there is none.
Branch* find_branch(Call& call, BranchId id, uint32_t cseq);
// Whoever sent it still waits for its final response.
bool is_pending(const Call& call, const Branch& branch, Time now);
// The same, and as far as is known nothing has come of it or of the call.
bool is_silent_branch(const Call& call, const Branch& branch, Time now);
// Whether a pending branch has had more than a 100.
bool is_ringing(const Call& call, Time now);
// Whether the caller gets no other final response than this branch's.
bool is_last_alive(const Call& call, const Branch& branch, Time now);

// `done` is what became of the branch's request, or of a retransmission.
void note_request(Call& call, Branch& branch, Action done, Time now);
void note_response(Call& call, Branch& branch, uint16_t status, ShortFingerprint callee_tag, Time now);
// The caller has had our 380 in place of silence.
void note_timeout(Call& call, Branch& branch, Time now);
void note_cancel(Call& call, Branch& branch, Time now);
void note_bye(Call& call, ShortFingerprint callee_tag, Time now);
// A request has shown that a 2xx went round us.
void note_unseen_answer(Call& call, ShortFingerprint callee_tag, Time now);
// Messages of the call may have gone by unread: during a restart, or while the kernel forwarded them.
void note_gap(Call& call);
// No more of it will be seen. A branch that is alive leaves its outcome open.
void give_up(Call& call, Outcome if_alive);

Call::Phase phase_of(const Call& call, Time now);
// How long the call stays in its phase after its last message.
std::chrono::seconds timeout_of(const Call& call);

}  // namespace sosgate
