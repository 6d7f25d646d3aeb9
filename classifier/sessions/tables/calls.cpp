#include "classifier/sessions/tables/calls.h"

namespace sosgate {
namespace {

constexpr size_t hints_per_slot = 4;  // For redials.

// How long a call stays after its last message.
std::chrono::seconds lifetime_of(Call::Phase phase) {
  using namespace std::chrono_literals;
  switch (phase) {
    case Call::Phase::proceeding:  // An emergency centre may keep a caller in its queue.
      return 10min;
    case Call::Phase::answered:  // Without session timers, a call is silent until its BYE.
      return 12h;
    case Call::Phase::redirected:  // Time to register for emergency and redial.
      return 2min;
    default:  // A transaction lives for 64 * T1 (RFC 3261 17).
      return 33s;
  }
}

}  // namespace

Calls::Calls(size_t capacity, Paging paging, Watchlist& watchlist)
    : capacity_(capacity),
      table_(capacity, paging),
      redirected_(table_.slots() * hints_per_slot, paging),
      watchlist_(watchlist) {}

size_t Calls::bytes_for(size_t capacity) {
  return Buckets{capacity}.slots() *
         (sizeof(Call) + sizeof(uint64_t) + sizeof(SlotLabel) + hints_per_slot * sizeof(Redirected));
}

void Calls::replace_branches(const Branches& old, const Branches& now) {
  // All are added before any is removed, because one may only have moved.
  for (size_t index = 0; index < now.size(); ++index) {
    if (now[index] != old[index] && now[index] != 0) {
      branches_.add(now[index]);
    }
  }
  for (size_t index = 0; index < old.size(); ++index) {
    if (now[index] != old[index] && old[index] != 0) {
      branches_.remove(old[index]);
    }
  }
}

void Calls::note_arrival(const Call& call) {
  replace_branches({}, call.branches);
  filter_.add(call.key);
  watchlist_.add_call(call.hop);
}

void Calls::note_departure(const Call& call) {
  replace_branches(call.branches, {});
  filter_.remove(call.key);
  watchlist_.remove_call(call.hop);
}

bool Calls::read(size_t slot, Call& call) const { return table_.read(slot, call); }
void Calls::read(const Table::Claim& claim, Call& call) { claim.read(call); }

bool Calls::holds(const Table::Claim& claim, uint64_t key, Call& call) {
  if (claim.label().is_empty()) {
    return false;
  }
  read(claim, call);
  return call.key == key;
}

void Calls::write(Table::Claim& claim, const Call& call, Time now) {
  const bool is_with_core = call.phase == Call::Phase::proceeding || call.phase == Call::Phase::answered;
  const bool is_expendable = !is_with_core || call.is_doubtful();
  claim.write(call, SlotLabel::of(call.key, to_seconds(now + lifetime_of(call.phase)), is_expendable));
}

std::optional<Call> Calls::find(uint64_t key) const {
  std::optional<Call> found;
  const auto is_it = [&](size_t slot) { return read(slot, found.emplace()) && found->key == key; };
  if (!filter_.may_contain(key) || !table_.any_slot(key, is_it)) {
    found.reset();
  }
  return found;
}

bool Calls::insert(const Call& call, Time now, std::optional<Call>& displaced) {
  if (update(call.key, now, [&](Call& old) { displaced = std::exchange(old, call); }) == Result::done) {
    return true;
  }
  const Eviction eviction = call.is_doubtful() ? Eviction::spare_only : Eviction::expendable_too;
  Table::Claim claim = table_.claim_room(call.key, to_seconds(now), eviction);
  if (!claim) {
    return false;
  }
  if (!claim.label().is_empty()) {
    read(claim, displaced.emplace());
  }
  note_arrival(call);
  write(claim, call, now);
  if (displaced) {
    note_departure(*displaced);
  }
  return true;
}

void Calls::erase_doubtful(uint64_t key) {
  table_.any_slot(key, [&](size_t slot) {
    Table::Claim claim = table_.claim(slot);
    Call call;
    const bool is_it = claim && holds(claim, key, call) && call.is_doubtful();
    if (is_it) {
      claim.erase();
      note_departure(call);
    }
    return is_it;
  });
}

std::optional<Call> Calls::take_expired(size_t slot, uint32_t now) {
  std::optional<Call> taken;
  if (Table::Claim claim = table_.claim(slot); claim && !claim.label().is_empty() && !claim.label().is_live(now)) {
    read(claim, taken.emplace());
    claim.erase();
    note_departure(*taken);
  }
  return taken;
}

uint64_t Calls::last_redirected(uint64_t subscriber) const {
  const Redirected& cell = redirected_cell(subscriber);
  return cell.subscriber.load(std::memory_order_relaxed) == subscriber ? cell.key.load(std::memory_order_relaxed) : 0;
}

void Calls::note_redirected(uint64_t subscriber, uint64_t key) {
  Redirected& cell = redirected_cell(subscriber);
  cell.subscriber.store(subscriber, std::memory_order_relaxed);
  cell.key.store(key, std::memory_order_relaxed);
}

std::vector<Call> Calls::in_progress(size_t limit) const {
  std::vector<Call> found;
  for (size_t slot = 0; slot < slots() && found.size() < limit; ++slot) {
    if (table_.label(slot).is_empty()) {
      continue;
    }
    if (Call call; read(slot, call) && call.is_to_be_reported()) {
      found.push_back(call);
    }
  }
  return found;
}

}  // namespace sosgate
