#include "classifier/tables/calls.h"

namespace sosgate {
namespace {

constexpr size_t hints_per_slot = 4;  // For redials.

}  // namespace

Calls::Calls(size_t capacity, Paging paging, StateListener& listener)
    : capacity_(capacity),
      table_(capacity, paging),
      redirected_(table_.slots() * hints_per_slot, paging),
      changed_(table_.slots(), paging),
      listener_(listener) {}

size_t Calls::bytes_for(size_t capacity) {
  return Buckets{capacity}.slots() *
         (usual_size + sizeof(uint64_t) + sizeof(SlotLabel) + hints_per_slot * sizeof(Redirected));
}

CallIdentifiers Calls::identifiers_of(const Call& call) {
  CallIdentifiers identifiers{call.hop, call.key.call_id};
  for (const Branch& branch : call.branches) {
    identifiers.branches.push_back(branch.id);
  }
  for (const BranchId id : call.later_requests) {
    if (id != 0) {
      identifiers.branches.push_back(id);
    }
  }
  return identifiers;
}

Lookup<Call> Calls::find(const CallKey& key) const {
  Lookup<Call> found;
  found.presence = first_found(key, [&](size_t slot) {
    table_.prefetch_record(slot);
    const Presence presence = table_.read(slot, found.value);
    return presence == Presence::found && found.value.key != key ? Presence::absent : presence;
  });
  return found;
}

bool Calls::insert(const Call& call, uint32_t now, std::optional<Call>& evicted) {
  const Eviction eviction = call.is_emergency() ? Eviction::expendable_too : Eviction::spare_only;
  Table::Claim claim = table_.claim_room(call.key.call_id, now, eviction);
  if (!claim) {
    return false;
  }
  if (claim.label().is_empty()) {
    write(claim, call, nullptr);
  } else {
    claim.read(evicted.emplace());
    const CallIdentifiers before = identifiers_of(*evicted);
    write(claim, call, &before);
  }
  return true;
}

void Calls::write(Table::Claim& claim, const Call& call, const CallIdentifiers* before) {
  const CallIdentifiers after = identifiers_of(call);
  const bool keeps_identifiers = call.expires != 0 && before != nullptr && *before == after;
  if (call.expires == 0) {
    claim.erase();
  } else {
    if (!keeps_identifiers) {
      listener_.add_call(after);
    }
    const bool is_with_core = call.phase == Call::Phase::proceeding || call.phase == Call::Phase::answered;
    claim.write(call, SlotLabel::of(call.key.call_id, call.expires, !is_with_core || !call.is_emergency()));
  }
  changed_.add(claim.index());
  if (before != nullptr && !keeps_identifiers) {
    listener_.remove_call(*before);
  }
  for (const Fingerprint subscriber : {call.user, call.instance}) {
    if (subscriber != 0 && call.phase == Call::Phase::redirected) {
      redirected_cell(subscriber)
          .store({static_cast<ShortFingerprint>(subscriber), static_cast<uint32_t>(claim.index())},
                 std::memory_order_relaxed);
    }
  }
}

Lookup<Call> Calls::in_slot(size_t slot) {
  Lookup<Call> found;
  found.presence = table_.label(slot).is_empty() ? Presence::absent : table_.read(slot, found.value);
  if (found.is_busy()) {
    changed_.add(slot);
  }
  return found;
}

void Calls::for_each_in_progress(const std::function<void(const Call&)>& visit) const {
  Call call;
  for (size_t slot = 0; slot < slots(); ++slot) {
    if (!table_.label(slot).is_empty() && table_.read(slot, call) == Presence::found && call.is_to_be_reported()) {
      visit(call);
    }
  }
}

}  // namespace sosgate
