// The table of emergency sessions. Requests that are tried as dialled may use up to half of it, and make way for them.
#pragma once

#include <vector>

#include "classifier/base/prefetch.h"
#include "classifier/sessions/tables/call.h"
#include "classifier/sessions/tables/counting_filter.h"
#include "classifier/sessions/tables/shared_table.h"

namespace sosgate {

class Calls {
  using Table = SharedTable<Call>;

 public:
  enum class Result : uint8_t { done, absent, busy };

  Calls(size_t capacity, Paging paging, Watchlist& watchlist);

  // About what a table of this capacity keeps resident.
  static size_t bytes_for(size_t capacity);

  // The address is that of the packets on the access side, so that one phone cannot reach another's call.
  static uint64_t key_of(uint64_t address_hash, uint64_t call_id_hash) {
    return hash_words(address_hash, call_id_hash);
  }
  static uint64_t key_of(const Address& address, uint64_t call_id_hash) { return key_of(address.hash(), call_id_hash); }
  static uint64_t key_of(const Address& address, std::string_view call_id) {
    return key_of(address, hash_text(call_id));
  }

  void prefetch_filter(uint64_t key) const { filter_.prefetch_summary(key); }
  bool may_contain(uint64_t key) const {
    return filter_.may_contain(key) && table_.any_slot(key, [](size_t /*slot*/) { return true; });
  }
  // A response repeats its request's top Via (RFC 3261 17.1.3), which stands long before its Call-ID.
  // Up to 32 of the bytes after the magic cookie tell branches apart, and two with one key cost only a closer look.
  static uint32_t branch_key_of(std::string_view branch) {
    const size_t size = branch.size();
    const auto words = [&](size_t one, size_t other) {
      return load<uint64_t>(&branch[one]) + std::rotl(load<uint64_t>(&branch[other]), 29);
    };
    const uint64_t hash = size < 16 ? hash_text(branch) : hash_words(words(7, size - 16), words(size / 2, size - 8));
    return static_cast<uint32_t>(hash) | 1U << 31;
  }
  void prefetch_branch(uint64_t branch_key) const { branches_.prefetch_summary(branch_key); }
  bool may_have_branch(uint64_t branch_key) const { return branches_.may_contain(branch_key); }
  std::optional<Call> find(uint64_t key) const;

  // Replaces the call with the same key, or takes a free slot, or evicts one that has ended or never reached the
  // core. `displaced` gets the call that had to go. False if there was no room.
  bool insert(const Call& call, Time now, std::optional<Call>& displaced);

  // Applies `change` to the call while no other worker can, and restarts its timer.
  template <class Change>
  Result update(uint64_t key, Time now, Change change) {
    Result result = Result::absent;
    table_.any_slot(key, [&](size_t slot) {
      Table::Claim claim = table_.claim(slot);
      result = claim ? Result::absent : Result::busy;
      if (Call call; claim && holds(claim, key, call)) {
        const Branches branches = call.branches;
        change(call);
        replace_branches(branches, call.branches);
        write(claim, call, now);
        result = Result::done;
      }
      return result == Result::done;
    });
    return result;
  }

  // Forgets the call with this key, if it is doubtful.
  void erase_doubtful(uint64_t key);

  // Empties the slot and returns its call if that has expired by `now`.
  std::optional<Call> take_expired(size_t slot, uint32_t now);
  size_t find_expired(size_t from, size_t end, uint32_t now) const { return table_.find_expired(from, end, now); }

  // The key of the last call redirected for this user or instance hash, as a hint; 0 for none.
  uint64_t last_redirected(uint64_t subscriber) const;
  void note_redirected(uint64_t subscriber, uint64_t key);

  size_t capacity() const { return capacity_; }
  size_t slots() const { return table_.slots(); }
  size_t count() const { return table_.count_live(0); }
  // For the control thread: up to `limit` calls that have not been reported yet.
  std::vector<Call> in_progress(size_t limit) const;

 private:
  // The two may be of different calls while one is being noted.
  struct Redirected {
    std::atomic<uint64_t> subscriber;
    std::atomic<uint64_t> key;
  };

  // A multiplication in place of a division.
  Redirected& redirected_cell(uint64_t subscriber) const {
    return redirected_[(subscriber >> 32) * redirected_.size() >> 32];
  }
  using Branches = decltype(Call::branches);
  void replace_branches(const Branches& old, const Branches& now);
  void note_arrival(const Call& call);
  void note_departure(const Call& call);
  bool read(size_t slot, Call& call) const;
  static void read(const Table::Claim& claim, Call& call);
  static bool holds(const Table::Claim& claim, uint64_t key, Call& call);
  static void write(Table::Claim& claim, const Call& call, Time now);

  size_t capacity_;
  Table table_;
  ZeroedArray<Redirected> redirected_;
  CountingFilter filter_;  // Behind the P-CSCF, every message's Call-ID is looked up while any call lasts.
  CountingFilter branches_;
  Watchlist& watchlist_;
};

}  // namespace sosgate
