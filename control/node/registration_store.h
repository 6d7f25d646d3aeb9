// Keeps the registrations in a file, from a thread of its own, so that they survive a restart and kill -9.
// It never waits for the disk: a busy one would keep later changes from the page cache, which is what outlives us.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "control/io/event_loop.h"
#include "control/node/state_directory.h"
#include "dataplane/live_engine.h"

namespace sosgate {

class RegistrationStore {
 public:
  // Fills the engine's table from the file. The workers must not have started.
  RegistrationStore(std::string path, LiveEngine& engine);

  void start();
  // Writes the last changes.
  void stop();

  bool is_saving() const { return is_saving_; }

 private:
  using Clock = std::chrono::steady_clock;

  void restore();
  void turn();
  void append_changes();
  void continue_rewrite();

  std::string path_;
  LiveEngine& engine_;
  Registrations& table_;

  // Slots are numbered anew by each process, so there is no log until the first rewrite is done.
  std::unique_ptr<StateFile> log_;
  std::unique_ptr<StateFile> rewrite_;
  size_t next_slot_ = 0;  // The rewrite's.
  size_t rewritten_bytes_ = 0;
  size_t appended_bytes_ = 0;
  std::vector<uint32_t> seemed_empty_;
  Clock::time_point next_try_;
  std::atomic<bool> is_saving_{true};
  EventLoop loop_{"state"};
};

}  // namespace sosgate
