#include "classifier/prefilter/watchlist.h"

namespace sosgate {

void Watchlist::add_call(const CallIdentifiers& call) {
  for (const BranchId branch : call.branches) {
    branches_.add(branch);
  }
  call_ids_.add(call.call_id);
  hops_[call.hop].calls.fetch_add(1);
  raise_flag(call.hop);
}

void Watchlist::remove_call(const CallIdentifiers& call) {
  for (const BranchId branch : call.branches) {
    branches_.remove(branch);
  }
  call_ids_.remove(call.call_id);
  hops_[call.hop].calls.fetch_sub(1, std::memory_order_relaxed);
}

void Watchlist::add_emergency_registration(const Registration& registration, uint32_t now) {
  for (const Fingerprint user : registration.users) {
    if (user != 0) {
      users_.add(key_of(user), registration.expires, now);
    }
  }
  watch_until(registration.hop % hop_hashes, registration.expires);  // It may be from a damaged file.
}

void Watchlist::expect_ack(HopHash hop, uint64_t call_id, uint32_t until, uint32_t now) {
  refusals_.add(call_id, until, now);
  watch_until(hop, until);
}

void Watchlist::watch_until(HopHash hop, uint32_t expires) {
  raise_to(hops_[hop].registered_until, expires);
  raise_flag(hop);
}

void Watchlist::raise_flag(HopHash hop) {
  auto& word = flags_[hop / flags_per_word];
  if ((word.fetch_add(uint64_t{1} << flags_per_word) & bit_of(hop)) == 0) {
    word.fetch_or(bit_of(hop));
  }
  additions_.fetch_add(1, std::memory_order_relaxed);
}

void Watchlist::sweep(size_t part, uint32_t now) {
  uint64_t seen = flags_[part].load();
  uint64_t kept = seen;
  for_each_bit(static_cast<uint32_t>(seen), [&](size_t flag) {
    const Hop& hop = hops_[part * flags_per_word + flag];
    kept &= ~(uint64_t{hop.calls.load() == 0 && hop.registered_until.load() <= now} << flag);
  });
  // This fails if anything has been added since the word was read.
  if (kept != seen) {
    flags_[part].compare_exchange_strong(seen, kept);
  }
}

}  // namespace sosgate
