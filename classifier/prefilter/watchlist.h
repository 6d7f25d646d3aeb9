// The filters that stand before the tables. Each tells in a read or two that the rules have no use for a message, and a
// yes only means that they must be asked.
#pragma once

#include <array>
#include <atomic>

#include "classifier/prefilter/counting_filter.h"
#include "classifier/tables/expiring_filter.h"
#include "classifier/tables/state_listener.h"

namespace sosgate {

// A hop is the address of packets on the access side: a phone in front of the P-CSCF, a P-CSCF behind it.
class Watchlist final : public StateListener {
 public:
  void add_call(const CallIdentifiers& call) override;
  void remove_call(const CallIdentifiers& call) override;
  void add_emergency_registration(const Registration& registration, uint32_t now) override;
  void expect_ack(HopHash hop, uint64_t call_id, uint32_t until, uint32_t now) override;

  // Changes with each addition, after which an earlier no may be a yes.
  uint32_t additions() const { return additions_.load(std::memory_order_relaxed); }

  // False if the hop has no call and no emergency registration. This reads a bitmap that stays in the cache.
  bool may_be_watched(HopHash hop) const {
    return (flags_[hop / flags_per_word].load(std::memory_order_relaxed) & bit_of(hop)) != 0;
  }
  // Takes down the flags that are no longer needed, in one of so many parts of the bitmap.
  static constexpr size_t parts = 1024;
  void sweep(size_t part, uint32_t now);

  const CountingFilter& call_ids() const { return call_ids_; }
  const CountingFilter& branches() const { return branches_; }
  bool may_await_ack(uint64_t call_id, uint32_t now) const { return refusals_.may_contain(call_id, now); }

  bool may_have_emergency_registration(HopHash hop, uint32_t now) const {
    return hops_[hop].registered_until.load() > now;
  }
  bool may_be_emergency_user(Fingerprint user, uint32_t now) const { return users_.may_contain(key_of(user), now); }
  void prefetch_user(Fingerprint user) const { users_.prefetch(key_of(user)); }

 private:
  static constexpr size_t flags_per_word = 32;  // The upper half of a word counts the additions to its hops.
  static_assert(parts * flags_per_word == hop_hashes);
  struct Hop {
    std::atomic<uint32_t> calls;
    std::atomic<uint32_t> registered_until;
  };

  static uint64_t bit_of(HopHash hop) { return uint64_t{1} << hop % flags_per_word; }
  // From the lower half, so that a short fingerprint has the same key.
  static uint64_t key_of(Fingerprint user) { return hash_words(static_cast<ShortFingerprint>(user), 0); }
  void watch_until(HopHash hop, uint32_t expires);
  void raise_flag(HopHash hop);

  std::array<std::atomic<uint64_t>, parts> flags_{};
  ZeroedArray<Hop> hops_{hop_hashes, Paging::upfront};
  CountingFilter call_ids_;  // Behind the P-CSCF, every message is looked up in one of these while any call lasts.
  CountingFilter branches_;
  ExpiringFilter<32768> users_;
  ExpiringFilter<4096> refusals_;
  std::atomic<uint32_t> additions_{0};
};

}  // namespace sosgate
