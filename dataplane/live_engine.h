// The data plane on real ports, with a thread for each worker.
#pragma once

#include <atomic>
#include <thread>

#include "dataplane/engine.h"

namespace sosgate {

class LiveEngine : public Engine {
 public:
  // Opens the ports. Throws with a message that says what to do.
  LiveEngine(const Settings& settings, std::shared_ptr<const Policy> policy, Mode mode);
  ~LiveEngine() override;

  // Returns once every worker is forwarding. The threads inherit the caller's signal mask.
  void start();
  // Ends the workers, lets held frames go as they came, and delivers the last events.
  void stop(Observer& observer);

  // The workers' clock.
  Time now() const;
  bool uses_hugepages() const;

 private:
  void run_worker(size_t index);
  void join();

  Time started_;
  uint64_t started_cycles_;
  double nanoseconds_per_cycle_;
  std::atomic<bool> is_stopping_{false};
  std::vector<std::thread> threads_;
};

}  // namespace sosgate
