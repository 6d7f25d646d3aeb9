#include "classifier/sessions/transactions.h"

namespace sosgate {
namespace {

using Phase = Call::Phase;
using State = Branch::State;

// A hop that is up responds within 200 ms (RFC 3261 17.2.1). A proxy that fails over from a silent one cannot cancel it
// (9.1), so only the later branch shows that it has given up.
bool is_given_up(const Call& call, const Branch& branch, Time now) {
  return branch.state == State::calling && now - branch.started >= t1 &&
         std::ranges::any_of(call.branches, [&](const Branch& each) { return each.started > branch.started; });
}

bool is_alive(const Call& call, const Branch& branch, Time now) {
  return is_pending(call, branch, now) &&
         (branch.state == State::proceeding || now - branch.started <= transaction_timeout);
}

// It names other targets, which the phone tries with the same Call-ID (RFC 3261 8.1.3.4).
bool is_redirection(uint16_t status) { return status / 100 == 3 && status != 380; }

// After a 484 the phone may send more digits (RFC 3578 3).
bool invites_next_attempt(uint16_t status) { return is_challenge(status) || is_redirection(status) || status == 484; }

// The last branch to end decides, but a proxy prefers a 2xx, a 6xx and a 380 to whatever comes later (RFC 3261 16.7).
void conclude(Call& call, const Branch& branch, Outcome outcome, uint16_t status, Time now) {
  CallRecord& record = call.record;
  const bool is_settled = record.outcome == Outcome::answered || record.outcome == Outcome::redirected ||
                          (record.status >= 600 && outcome != Outcome::redirected);
  if (!is_settled && branch.cseq == call.cseq) {
    // Whoever has hung up does not wait for the 487.
    if (outcome != Outcome::cancelled || record.outcome != outcome) {
      record.waited = now - record.started;
    }
    record.outcome = outcome;
    record.status = status;
  }
}

// Each 2xx with a new tag makes a dialog, whatever has become of its transaction (RFC 3261 13.2.2.4).
void confirm_dialog(Call& call, uint16_t status, ShortFingerprint callee_tag, Time now) {
  if (std::ranges::count(call.dialogs, callee_tag, &Dialog::callee_tag) == 0) {
    call.dialogs.push_back({callee_tag});
    call.record.duration.reset();
  }
  if (CallRecord& record = call.record; record.outcome != Outcome::answered || record.status == 0) {
    record.outcome = Outcome::answered;
    record.status = status;
    record.waited = status != 0 ? std::optional{now - record.started} : std::nullopt;
  }
}

bool has_dialog(const Call& call) { return !std::ranges::all_of(call.dialogs, &Dialog::is_ended); }

// More of it is expected.
bool is_open(const Call& call) {
  return call.phase == Phase::sent || call.phase == Phase::proceeding || call.phase == Phase::challenged;
}

void reopen(Call& call) {
  if (call.record.outcome != Outcome::answered) {
    call.record.outcome = Outcome::no_answer;
    call.record.status = 0;
    call.record.waited.reset();
  }
}

}  // namespace

Relation relation_of(const Call& known, const Call& request) {
  const Branch& branch = *request.branches.begin();
  const auto has_its_uri = [&](const Branch& each) { return each.request_uri == branch.request_uri; };
  const auto is_it = [&](const Branch& each) {
    return each.id == branch.id && each.cseq == branch.cseq && has_its_uri(each);
  };
  if (std::ranges::any_of(known.branches, is_it)) {
    return Relation::retransmission;
  }
  const bool is_next_attempt = branch.cseq > known.cseq;
  if (known.phase == Phase::ended || (is_next_attempt && known.phase == Phase::redirected)) {
    return Relation::new_call;
  }
  if (request.is_emergency()) {
    if (is_next_attempt) {
      return known.is_emergency() ? Relation::new_verdict : Relation::new_call;
    }
    return known.is_emergency() && branch.request_uri == known.request_uri ? Relation::new_branch
                                                                           : Relation::new_verdict;
  }
  if (request.record.verdict.is_doubtful() && !known.is_emergency() && branch.request_uri != known.request_uri) {
    return is_next_attempt ? Relation::new_call : Relation::new_verdict;
  }
  if (!is_next_attempt || is_redirection(known.record.status) || std::ranges::any_of(known.branches, has_its_uri)) {
    return Relation::new_branch;
  }
  return known.is_emergency() ? Relation::unrelated : Relation::new_call;
}

bool add_branch(Call& known, const Call& request, Time now) {
  const Branch& branch = *request.branches.begin();
  known.cseq = std::max(known.cseq, branch.cseq);
  if (branch.cseq == known.cseq) {
    reopen(known);
  }
  Branch* place = known.branches.end();
  if (!known.branches.push_back(branch)) {
    place = std::ranges::find_if_not(known.branches, [&](const Branch& each) { return is_alive(known, each, now); });
  }
  if (place == known.branches.end()) {
    known.has_unknown_branch = true;
    return false;
  }
  *place = branch;
  place->marking = known.markings;
  note_request(known, *place, branch.done, now);
  return true;
}

void take_verdict(Call& call, const Call& from) {
  if (call.marking != from.marking) {
    call.earlier_marking = std::exchange(call.marking, from.marking);
    call.markings += call.markings != UINT8_MAX ? 1 : 0;
  }
  call.request_uri = from.request_uri;
  call.record.verdict = from.record.verdict;
  call.record.enforced = from.record.enforced;
  call.record.conveyance = from.record.conveyance;
  call.record.details = from.record.details;
  call.is_trial = from.is_trial;
  call.dialled = from.dialled;
  call.path = from.path;
}

const Marking& marking_of(const Call& call, const Branch& branch) {
  return branch.marking == call.markings ? call.marking : call.earlier_marking;
}

Branch* find_branch(Call& call, BranchId id, uint32_t cseq) {
  Branch* last = nullptr;
  for (Branch& each : call.branches) {
    last = each.id == id && each.cseq == cseq ? &each : last;
  }
  return last;
}

bool is_pending(const Call& call, const Branch& branch, Time now) {
  return (branch.state == State::calling || branch.state == State::proceeding) && !is_given_up(call, branch, now);
}

bool is_silent_branch(const Call& call, const Branch& branch, Time now) {
  return is_pending(call, branch, now) && !branch.has_progress && branch.cseq == call.cseq &&
         call.record.outcome != Outcome::answered && !call.has_unknown_branch && !call.has_unseen_response;
}

bool is_ringing(const Call& call, Time now) {
  return std::ranges::any_of(call.branches,
                             [&](const Branch& each) { return each.has_progress && is_pending(call, each, now); });
}

bool is_last_alive(const Call& call, const Branch& branch, Time now) {
  const auto is_other_alive = [&](const Branch& each) { return &each != &branch && is_alive(call, each, now); };
  return is_pending(call, branch, now) && branch.cseq == call.cseq && call.record.outcome != Outcome::answered &&
         !call.has_unknown_branch && std::ranges::none_of(call.branches, is_other_alive);
}

void note_request(Call& call, Branch& branch, Action done, Time now) {
  const Action before = std::exchange(branch.done, done);
  if (done == Action::reject) {
    branch.state = State::completed;
    conclude(call, branch, Outcome::redirected, 0, now);
  } else if (before == Action::reject) {  // A request that we had answered has got past us, and is the core's now.
    branch.state = State::calling;
    reopen(call);
  }
}

void note_response(Call& call, Branch& branch, uint16_t status, ShortFingerprint callee_tag, Time now) {
  if (status / 100 == 2) {
    branch.state = State::completed;
    branch.status = status;
    confirm_dialog(call, status, callee_tag, now);
  }
  if (branch.state == State::completed) {
    return;
  }
  const bool decides = is_pending(call, branch, now);
  branch.status = status;
  if (status < 200) {
    branch.state = branch.state == State::cancelled ? State::cancelled : State::proceeding;
    branch.has_progress |= status != 100;
    call.record.rang |= decides && (status == 180 || status == 182);
    branch.early_tag = status != 100 ? callee_tag : branch.early_tag;
    return;
  }
  if (decides) {
    const bool is_redirected = status == 380 || branch.is_failure_replaced;
    conclude(call, branch,
             is_redirected   ? Outcome::redirected
             : status == 487 ? Outcome::cancelled
                             : Outcome::failed,
             status, now);
  } else if (branch.state == State::cancelled && call.record.outcome == Outcome::cancelled) {
    conclude(call, branch, Outcome::cancelled, status, now);
  }
  branch.state = State::completed;
}

void note_timeout(Call& call, Branch& branch, Time now) {
  branch.state = State::completed;
  branch.is_timed_out = true;
  conclude(call, branch, Outcome::redirected, 0, now);
}

void note_cancel(Call& call, Branch& branch, Time now) {
  if (is_pending(call, branch, now)) {
    branch.state = State::cancelled;
    conclude(call, branch, Outcome::cancelled, 0, now);
  }
}

void note_bye(Call& call, ShortFingerprint callee_tag, Time now) {
  CallRecord& record = call.record;
  if (record.outcome != Outcome::answered) {
    // It ends an early dialog, as a CANCEL would its branch (RFC 3261 15).
    for (Branch& branch : call.branches) {
      if (branch.early_tag == callee_tag || branch.early_tag == 0) {
        note_cancel(call, branch, now);
      }
    }
    if (record.has_gap && record.outcome == Outcome::cancelled) {  // Or a dialog whose 2xx was not seen.
      record.outcome = Outcome::unknown;
      record.waited.reset();
    }
    return;
  }
  for (Dialog& dialog : call.dialogs) {
    dialog.is_ended |= dialog.callee_tag == callee_tag || dialog.callee_tag == 0;
  }
  if (!has_dialog(call) && !record.duration && record.waited) {
    record.duration = now - record.started - *record.waited;
  }
}

void note_unseen_answer(Call& call, ShortFingerprint callee_tag, Time now) {
  confirm_dialog(call, 0, callee_tag, now);
  for (Branch& branch : call.branches) {
    branch.state = State::completed;
  }
}

void note_gap(Call& call) { call.record.has_gap |= call.record.outcome != Outcome::answered && is_open(call); }

void give_up(Call& call, Outcome if_alive) {
  CallRecord& record = call.record;
  if_alive = record.has_gap ? Outcome::unknown : if_alive;
  // Once the silent branches have timed out, the caller gets the failure of another (RFC 3261 16.7).
  const bool has_failure = if_alive == Outcome::no_answer && record.outcome == Outcome::failed;
  if (call.phase == Phase::sent && has_failure) {
    record.waited.reset();
  } else if (is_open(call) && (call.phase != Phase::challenged || record.has_gap)) {
    record.outcome = if_alive;
    record.status = 0;
    record.waited.reset();
  }
}

Phase phase_of(const Call& call, Time now) {
  const CallRecord& record = call.record;
  const auto has_branch = [&](State state) { return std::ranges::count(call.branches, state, &Branch::state) != 0; };
  // Of any other request, only its final response is of interest.
  const bool is_session = call.is_invite && call.is_emergency();
  if (record.outcome == Outcome::answered) {
    if (is_session && has_dialog(call)) {
      return Phase::answered;
    }
    return is_session && (has_branch(State::proceeding) || has_branch(State::cancelled)) ? Phase::cancelling
                                                                                         : Phase::ended;
  }
  if (has_branch(State::proceeding)) {
    return call.is_invite ? Phase::proceeding : Phase::sent;
  }
  if (record.outcome == Outcome::redirected) {
    return is_session && !record.redial_after ? Phase::redirected : Phase::ended;
  }
  if (std::ranges::any_of(call.branches, [&](const Branch& each) { return is_alive(call, each, now); })) {
    return Phase::sent;
  }
  if (has_branch(State::cancelled)) {
    return Phase::cancelling;
  }
  return invites_next_attempt(record.status) ? Phase::challenged : Phase::failed;
}

std::chrono::seconds timeout_of(const Call& call) {
  using namespace std::chrono_literals;
  switch (call.phase) {
    case Phase::proceeding:  // An emergency centre may keep a caller in its queue.
      return 10min;
    case Phase::failed:  // A proxy fails over at once, or after it has looked a name up.
      return 3s;
    case Phase::answered:  // Without session timers, a call is silent until its BYE.
      return 12h;
    case Phase::redirected:
      return time_to_redial;
    default:
      return transaction_timeout + 1s;
  }
}

}  // namespace sosgate
