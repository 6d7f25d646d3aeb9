// The table of calls. Those that are no emergency may use up to half of it, and make way for the others.
#pragma once

#include <functional>
#include <vector>

#include "classifier/tables/changed_slots.h"
#include "classifier/tables/shared_table.h"
#include "classifier/tables/state_listener.h"

namespace sosgate {

// Each `change` gets the call while no other worker can, and must be brief.
class Calls {
 public:
  Calls(size_t capacity, Paging paging, StateListener& listener);

  // About what a table of this capacity keeps resident.
  static size_t bytes_for(size_t capacity);

  Lookup<Call> find(const CallKey& key) const;
  // False if no call has this Call-ID. It reads no record.
  bool may_have_call_id(uint64_t call_id) const {
    return table_.any_slot(call_id, [](size_t /*slot*/) { return true; });
  }

  template <class Change>
  Presence update(const CallKey& key, Change change) {
    return first_found(
        key, [&](size_t slot) { return update_slot(slot, [&](const Call& each) { return each.key == key; }, change); });
  }

  struct Insertion {
    Presence earlier = Presence::absent;  // Of a call with that key.
    bool is_inserted = false;
    std::optional<Call> evicted;  // One that had ended, or that the core was not working on.
  };
  // Inserts the call, unless there is one with its key; that one is changed instead. No two workers insert one key.
  template <class Change>
  Insertion insert_or_update(const Call& call, uint32_t now, Change change) {
    const WriteLock lock = table_.lock(call.key.call_id);
    Insertion result;
    result.earlier = update(call.key, change);
    result.is_inserted = lock && result.earlier == Presence::absent && insert(call, now, result.evicted);
    return result;
  }

  // Changes the last call that was redirected for this user or instance, if it still is. It may have been forgotten.
  template <class Change>
  Presence update_redirected(Fingerprint subscriber, Change change) {
    const Redirected hint = redirected_cell(subscriber).load(std::memory_order_relaxed);
    const auto is_theirs = [&](const Call& each) {
      return each.phase == Call::Phase::redirected && (each.user == subscriber || each.instance == subscriber);
    };
    return subscriber != 0 && hint.subscriber == static_cast<ShortFingerprint>(subscriber)
               ? update_slot(hint.slot, is_theirs, change)
               : Presence::absent;
  }

  // Changes up to `most` of the calls in these slots that have expired by `now`. Returns the slot to go on from.
  template <class Change>
  size_t update_expired(size_t slot, size_t end_slot, uint32_t now, size_t most, Change change) {
    for (; most != 0 && (slot = table_.find_expired(slot, end_slot, now)) != end_slot; ++slot, --most) {
      update_slot(slot, [&](const Call& each) { return each.expires <= now; }, change);
    }
    return slot;
  }

  size_t capacity() const { return capacity_; }
  size_t slots() const { return table_.slots(); }
  size_t count() const { return table_.count_live(0); }

  // The rest is for the control thread. These calls have not been reported yet.
  void for_each_in_progress(const std::function<void(const Call&)>& visit) const;
  // A slot that is busy is among the next changed ones.
  Lookup<Call> in_slot(size_t slot);
  std::vector<uint32_t> take_changed_slots() { return changed_.take(); }

 private:
  static constexpr size_t usual_size = sizeof(Call) - sizeof(Call::earlier_marking);
  using Table = SharedTable<Call, usual_size>;
  struct alignas(8) Redirected {
    ShortFingerprint subscriber;
    uint32_t slot;
  };

  // Tries each slot that may hold the key, until one has it.
  template <class Try>
  Presence first_found(const CallKey& key, Try try_slot) const {
    bool was_busy = false;
    const bool is_found = table_.any_slot(key.call_id, [&](size_t slot) {
      const Presence presence = try_slot(slot);
      was_busy |= presence == Presence::busy;
      return presence == Presence::found;
    });
    return is_found ? Presence::found : was_busy ? Presence::busy : Presence::absent;
  }

  template <class IsWanted, class Change>
  Presence update_slot(size_t slot, IsWanted is_wanted, Change& change) {
    table_.prefetch_record(slot);
    Table::Claim claim = table_.claim(slot);
    if (!claim) {
      return Presence::busy;
    }
    Call call;
    claim.read(call);
    if (claim.label().is_empty() || !is_wanted(call)) {
      return Presence::absent;
    }
    const CallIdentifiers before = identifiers_of(call);
    change(call);
    write(claim, call, &before);
    return Presence::found;
  }

  static CallIdentifiers identifiers_of(const Call& call);
  std::atomic<Redirected>& redirected_cell(Fingerprint subscriber) const {
    return redirected_[(subscriber >> 32) % redirected_.size()];
  }
  bool insert(const Call& call, uint32_t now, std::optional<Call>& evicted);
  // `before` is what the slot held, if anything.
  void write(Table::Claim& claim, const Call& call, const CallIdentifiers* before);

  size_t capacity_;
  Table table_;
  ZeroedArray<std::atomic<Redirected>> redirected_;
  ChangedSlots changed_;
  StateListener& listener_;
};

}  // namespace sosgate
