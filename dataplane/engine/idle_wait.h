// Lets a worker whose ports can wake it sleep while it has no frames.
#pragma once

#include <poll.h>

#include <vector>

#include "classifier/base/time.h"

namespace sosgate {

class IdleWait {
 public:
  // For the worker's own thread.
  explicit IdleWait(const std::vector<int>& descriptors);

  bool can_sleep() const { return !descriptors_.empty(); }
  void note_frames(size_t count) { frames_ += count; }
  // Returns when a frame may have come, or the worker's timers are due.
  void wait(Time now);

 private:
  std::vector<pollfd> descriptors_;
  Time since_;
  size_t frames_ = 0;  // Since then.
  bool is_batching_ = false;
};

}  // namespace sosgate
