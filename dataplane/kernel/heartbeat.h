// One worker's sign of life to the BPF program, and its view of what the kernel has done without it. It makes no system
// call.
#pragma once

#include <atomic>
#include <chrono>

#include "classifier/base/time.h"
#include "dataplane/kernel/bypass_state.h"

namespace sosgate {

// For a word that the kernel uses too.
inline std::atomic_ref<__u64> shared_word(__u64& word) { return std::atomic_ref{word}; }

class Heartbeat {
 public:
  // A frame that has waited this much longer than the timeout may have been sent again, and have gone round us: with
  // the default timeout, SIP's T1 is about to end.
  static constexpr Duration grace = std::chrono::milliseconds{300};

  // On a mirror port no frame is ever too old.
  Heartbeat(BypassWorker& shared, Duration timeout, bool is_in_line)
      : shared_(shared), timeout_(timeout), is_in_line_(is_in_line) {}

  // At the end of each turn. One that is overdue stays so for as many turns as it takes to drop every frame.
  void beat(bool is_drained) {
    constexpr int turns_to_drop = 4;
    const Duration time = now();
    if (time > overdue_at_ && overdue_turns_++ < turns_to_drop) {
      return;
    }
    overdue_turns_ = 0;
    if (is_drained) {
      shared_word(shared_.drained_at).store(time.count(), std::memory_order_relaxed);
    }
    overdue_at_ = is_in_line_ ? time + timeout_ + grace : Duration::max();
    shared_word(shared_.deadline).store((time + timeout_).count(), std::memory_order_relaxed);
  }
  // The kernel takes over at once. The frames that it has handed over are still good.
  void stop() { shared_word(shared_.deadline).store(now().count()); }

  // Whether the worker has stood still for so long that its frames, waiting or in hand, must be dropped.
  bool is_overdue() const { return now() > overdue_at_; }
  // How many frames of this worker's flows the kernel has forwarded unread.
  uint64_t bypassed() const {
    return shared_word(shared_.bypassed[0]).load(std::memory_order_relaxed) +
           shared_word(shared_.bypassed[1]).load(std::memory_order_relaxed);
  }

 private:
  static Duration now() { return std::chrono::steady_clock::now().time_since_epoch(); }

  BypassWorker& shared_;
  Duration timeout_;
  bool is_in_line_;
  int overdue_turns_ = 0;
  Duration overdue_at_ = Duration::max();
};

}  // namespace sosgate
