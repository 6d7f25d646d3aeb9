#include "dataplane/engine/idle_wait.h"

#include <sys/prctl.h>

#include <thread>

namespace sosgate {

IdleWait::IdleWait(const std::vector<int>& descriptors) {
  for (const int each : descriptors) {
    descriptors_.push_back({.fd = each, .events = POLLIN});
  }
  prctl(PR_SET_TIMERSLACK, 10'000);
}

// Waking costs more than a frame does. So while frames come close together it lets them gather, as a NIC does with its
// interrupts.
void IdleWait::wait(Time now) {
  using namespace std::chrono_literals;
  constexpr Duration window = 4ms;
  constexpr Duration close_together = 125us;
  constexpr Duration gathering = 450us;  // A request and its response together wait less than 1 ms.
  constexpr int tick_in_milliseconds = 1;
  if (now - since_ >= window) {
    is_batching_ = static_cast<Duration::rep>(frames_) * close_together >= now - since_;
    since_ = now;
    frames_ = 0;
  }
  if (is_batching_) {
    std::this_thread::sleep_for(gathering);
  } else {
    poll(descriptors_.data(), descriptors_.size(), tick_in_milliseconds);
  }
}

}  // namespace sosgate
