// One call, from its first request until a while after its end: an emergency, or a request that is tried as dialled.
#pragma once

#include <optional>

#include "classifier/base/fixed_vector.h"
#include "classifier/base/time.h"
#include "classifier/decision/call_details.h"
#include "classifier/decision/marking.h"
#include "classifier/decision/verdict.h"
#include "classifier/policy/policy.h"
#include "classifier/tables/registration.h"
#include "classifier/tables/route_state.h"

namespace sosgate {

enum class Outcome : uint8_t { no_answer, answered, failed, cancelled, redirected, unknown };
constexpr auto names(Outcome /*tag*/) {
  return words("no_answer", "answered", "failed", "cancelled", "redirected", "unknown");
}

// What is reported of a call, once, when it is over.
struct CallRecord {
  uint64_t id = 0;  // The call's verdicts have it too.
  Time started;
  std::optional<Duration> waited;        // Until its outcome. Nothing if that moment was not seen.
  std::optional<Duration> duration;      // Nothing if the BYE was not seen.
  std::optional<Duration> redial_after;  // From the 380 to the subscriber's next emergency call here.
  Outcome outcome = Outcome::no_answer;
  Conveyance conveyance = Conveyance::none;
  uint16_t status = 0;  // The core's final response; 0 if there was none.
  bool enforced = false;
  bool rang = false;     // It has had a 180 or a 182.
  bool has_gap = false;  // The node was away for a while before its outcome, and messages may have gone round it.
  Verdict verdict;
  FixedString<255> call_id;
  FixedString<95> caller;
  CallDetails details;

  std::optional<Duration> time_to_answer() const { return outcome == Outcome::answered ? waited : std::nullopt; }
};

struct CallKey {
  // With the address on the access side, so that one phone cannot reach another's call.
  static uint64_t call_id_of(uint64_t address_hash, std::string_view call_id) {
    return hash_words(address_hash, hash_text(call_id));
  }
  bool operator==(const CallKey&) const = default;

  uint64_t call_id = 0;
  uint64_t caller = 0;  // A hash of the caller's tag, and for a request that stands alone of its CSeq too.
};

// A hash of the branch in a top Via. It only has to tell the transactions of one call apart.
using BranchId = uint32_t;
inline BranchId branch_id_of(std::string_view branch) { return static_cast<BranchId>(hash_text(branch)); }

// One transaction of a call's initial request. A proxy that forks or fails over makes several (RFC 3261 16.6), and so
// does a phone that tries again (8.1.3.4, 8.1.3.5).
struct Branch {
  enum class State : uint8_t {
    calling,     // It has had no response.
    proceeding,  //
    cancelled,   // Its final response is still to come.
    completed,
  };

  BranchId id = 0;
  uint32_t cseq = 0;
  ShortFingerprint request_uri = 0;
  ShortFingerprint early_tag = 0;  // The To tag of its last provisional response.
  uint16_t status = 0;             // Of its last response.
  State state = State::calling;
  Action done = Action::pass;  // What became of the request here.
  uint8_t marking = 0;         // The call's `markings` when it was added.
  bool has_progress = false;   // It has had a provisional response beyond 100.
  bool is_failure_replaced = false;
  bool is_timed_out = false;  // Silence has become our 380.
  Time started;
};

// One that a 2xx has confirmed (RFC 3261 12.1).
struct Dialog {
  ShortFingerprint callee_tag = 0;
  bool is_ended = false;
};

// What a message has if it is part of the call: the Call-ID, and in a response one of the branches.
struct CallIdentifiers {
  bool operator==(const CallIdentifiers&) const = default;

  HopHash hop = 0;
  uint64_t call_id = 0;
  FixedVector<BranchId, 16> branches;
};

struct Call {
  static constexpr size_t max_branches = 12;
  static constexpr size_t max_dialogs = 8;

  enum class Phase : uint8_t {
    sent,        // No branch that is alive has had a response.
    proceeding,  //
    cancelling,  // It is over, unless a 2xx crosses a CANCEL.
    failed,      // A proxy may yet try another branch.
    challenged,  // A failure that the phone mends by itself: it is expected to try again.
    answered,    //
    redirected,  // The phone has a 380, and a redial is awaited.
    ended,       // Reported. It stays a little for retransmissions and the ACK.
  };

  bool is_emergency() const { return record.verdict.emergency; }
  bool is_marked() const { return record.enforced && record.verdict.action == Action::mark; }
  bool is_answered_by_us() const { return record.enforced && record.verdict.action == Action::reject; }
  // The phone dialled digits, so it does not know that it is making an emergency call. One that is routed by its number
  // must not be told so, or it would redial 112.
  bool is_undetected() const {
    const Verdict& verdict = record.verdict;
    return (is_invite || is_message) && is_marked() && verdict.detected_by == DetectedBy::number &&
           !verdict.keeps_number;
  }
  bool may_be_redirected(const Policy& policy) const {
    return policy.mark.redirect_failures && is_undetected() && !record.verdict.never_reject;
  }
  // A request that stands alone, such as a MESSAGE, has no record.
  bool is_to_be_reported() const { return is_invite && is_emergency() && phase != Phase::ended; }

  size_t size_in_use() const { return sizeof(Call) - (markings == 0 ? sizeof earlier_marking : 0); }

  CallKey key;
  uint32_t expires = 0;  // In seconds. With 0, the call leaves its table.
  HopHash hop = 0;
  Phase phase = Phase::sent;
  bool is_invite = false;
  bool is_message = false;
  bool is_trial = false;             // Of a route that is out of service.
  uint8_t markings = 0;              // How often its marking has changed.
  bool has_unseen_response = false;  // One beyond 100 has missed us.
  bool has_unknown_branch = false;   // One that found no room here.
  uint32_t cseq = 0;                 // Of the phone's last attempt.
  ShortFingerprint request_uri = 0;  // The one that the verdict is about.
  Time changed;                      // When it entered its phase.
  Fingerprint user = 0;              // These two recognise a redial.
  Fingerprint instance = 0;
  Fingerprint contact = 0;    // For a caller that has neither.
  uint64_t failed_route = 0;  // The key of the last that its failure has counted against.
  FixedVector<Branch, max_branches> branches;
  FixedVector<Dialog, max_dialogs> dialogs;
  std::array<BranchId, 2> later_requests{};  // The last two inside a dialog, whose responses are the call's too.
  CallRecord record;
  Marking marking;
  CallerHistory::RequestUri dialled;  // The Request-URI, if that is a number and the policy has routes.
  decltype(Registration::path) path;
  // That of the branches from before its last change. Few calls have one, so it comes last and is stored apart.
  Marking earlier_marking;
};

constexpr auto names(Call::Phase /*tag*/) {
  return words("sent", "proceeding", "cancelling", "failed", "challenged", "answered", "redirected", "ended");
}

}  // namespace sosgate
