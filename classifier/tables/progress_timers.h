// One worker's timers: one for each marked request that has had no response beyond 100.
#pragma once

#include "classifier/base/address.h"
#include "classifier/base/buckets.h"
#include "classifier/base/zeroed_array.h"
#include "classifier/tables/call.h"

namespace sosgate {

// When a message over UDP is next repeated (RFC 3261 17.1.2.2, 17.2.1).
struct Retransmission {
  Time due = never;
  Duration interval{};
};

struct ProgressTimer {
  CallKey call;
  BranchId branch = 0;
  uint32_t cseq = 0;
  ShortFingerprint request_uri = 0;  // As it came.
  bool is_invite = false;
  bool is_expired = false;    // The caller has had our 380, and the rest of the transaction is ours to end.
  FixedString<2047> excerpt;  // Of the request as it left. Empty if no 380 may follow.

  // These are set when it expires.
  Time ends;
  Dscp dscp{};
  BranchId bye_branch = 0;
  bool may_cancel = true;  // No CANCEL has been sent, and no final response has come.
  Retransmission answer_again;
  Retransmission request_again;
  ServiceUrn urn;
  decltype(Call::path) identity;
  FixedString<1535> request;  // Our CANCEL or BYE.
};

// A timer's slot also names the flow of its request, which the transport keeps.
class ProgressTimers {
 public:
  static constexpr size_t capacity = 4096;
  static size_t slots() { return Buckets{capacity}.slots(); }

  explicit ProgressTimers(Paging paging) : keys_(slots(), paging), due_(slots(), paging), timers_(slots(), paging) {}

  bool empty() const { return size_ == 0; }
  ProgressTimer& operator[](size_t slot) const { return timers_[slot]; }

  // `call_id` is as in CallKey. These two return npos if there is no such timer, or no room.
  size_t find(uint64_t call_id, BranchId branch) const {
    const uint64_t key = key_of(call_id, branch);
    return empty() ? npos : find_in_buckets(key, key);
  }
  size_t add(const CallKey& call, BranchId branch, Time due) {
    const uint64_t key = key_of(call.call_id, branch);
    const size_t slot = find_in_buckets(key, 0);
    if (slot != npos) {
      keys_[slot] = key;
      new (&timers_[slot]) ProgressTimer{.call = call, .branch = branch};
      set_due(slot, due);
      ++size_;
    }
    return slot;
  }
  void erase(size_t slot) {
    keys_[slot] = 0;
    --size_;
  }

  void set_due(size_t slot, Time due) {
    due_[slot] = due;
    next_due_ = std::min(next_due_, due);
  }

  // Visits up to `most` timers that are due. `visit` must erase each or give it a later time. True if more are due.
  template <class Visit>
  bool visit_due(Time now, size_t most, Visit visit) {
    if (now < next_due_ || empty()) {
      return false;
    }
    next_due_ = never;
    for (size_t slot = 0; slot < keys_.size(); ++slot) {
      if (keys_[slot] != 0 && due_[slot] <= now && most != 0) {
        --most;
        visit(slot);
      }
      next_due_ = keys_[slot] != 0 ? std::min(next_due_, due_[slot]) : next_due_;
    }
    return most == 0;
  }

 private:
  static uint64_t key_of(uint64_t call_id, BranchId branch) { return hash_words(call_id, branch) | 1; }

  size_t find_in_buckets(uint64_t key, uint64_t sought) const {
    for (const size_t first : buckets_.of(key)) {
      for (size_t slot = first; slot < first + Buckets::width; ++slot) {
        if (keys_[slot] == sought) {
          return slot;
        }
      }
    }
    return npos;
  }

  Buckets buckets_{capacity};
  ZeroedArray<uint64_t> keys_;  // 0 in a free slot.
  ZeroedArray<Time> due_;
  ZeroedArray<ProgressTimer> timers_;
  size_t size_ = 0;
  Time next_due_ = never;
};

}  // namespace sosgate
