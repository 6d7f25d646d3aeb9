// The data plane on real ports, with a thread for each worker.
#pragma once

#include <atomic>
#include <thread>

#include "dataplane/engine/engine.h"

namespace sosgate {

class BypassFollower;

class LiveEngine : public Engine {
 public:
  // Opens the ports. Throws with a message that says what to do.
  LiveEngine(const Settings& settings, std::shared_ptr<const Policy> policy, Mode mode);
  ~LiveEngine() override;

  // How the start falls short of what was asked for.
  const std::vector<std::string>& warnings() const;

  // Returns once every worker is forwarding. The tables work at once, and a thread then makes them resident. The
  // threads inherit the caller's signal mask.
  void start();
  bool is_filling_tables() const { return is_filling_tables_; }
  // To be called about ten times a second, and not at the same time as port_status(). A driver may take seconds in it.
  PortReport supervise_ports();
  // Ends the workers, lets held frames go as they came, and delivers the last events.
  void stop(Observer& observer);

  // The workers' clock: the system's time at the start, plus the monotonic time since.
  Time now() const;
  Duration clock_offset() const override;
  bool uses_hugepages() const;
  bool do_workers_sleep() const;

 private:
  void run_worker(size_t index);
  void join();

  Duration monotonic_origin_;  // The workers' time when the monotonic clock read 0.
  std::atomic<bool> is_stopping_{false};
  std::atomic<bool> is_filling_tables_{true};
  std::vector<std::thread> threads_;
  std::unique_ptr<BypassFollower> bypass_follower_;  // Null unless a port is a kernel interface.
};

}  // namespace sosgate
