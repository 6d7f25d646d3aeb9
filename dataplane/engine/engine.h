// The data plane as the rest of the program sees it. This header and those that it includes have no DPDK in them.
#pragma once

#include <memory>
#include <vector>

#include "classifier/prefilter/shared_state.h"
#include "classifier/sessions/transport.h"
#include "dataplane/common/settings.h"
#include "dataplane/common/status.h"

namespace sosgate {

struct EngineParts;
namespace tcp {
class ConnectionStore;
}

// What is the same on real ports and in memory. All of it is for one control thread, and none of it delays a worker.
class Engine {
 public:
  Engine(const Engine&) = delete;
  virtual ~Engine();

  // Workers use the new policy from their next burst on.
  void set_policy(std::shared_ptr<const Policy> policy);
  void set_mode(Mode mode);
  Mode mode() const;
  // While it is set, no edit starts that would shift a TCP stream.
  void set_draining(bool draining);
  bool is_draining() const;

  // The system's time less the workers', which the tables have. It changes when the system's clock is set. For any
  // thread.
  virtual Duration clock_offset() const { return {}; }

  // Delivers the events that the workers have queued, in the system's time, and frees policies that none of them can
  // still be using. Returns how many events there were.
  size_t drain(Observer& observer);

  // The tables are safe to use from any thread.
  SharedState& state();
  tcp::ConnectionStore& connection_store();
  const Settings& settings() const;

  const WorkerStatus& worker_status(size_t index) const;
  // Over all workers.
  uint64_t total(Counter counter) const;
  // The servers' ports on which SIP has been seen and that Settings::sip_ports lacks, in order.
  std::vector<uint16_t> unlisted_ports() const;
  // The access port first.
  std::vector<PortStatus> port_status() const;
  // Packet buffers that are in the ports, held, or waiting to leave.
  size_t frames_in_use() const;

  // Once no worker is polling: reports the calls in progress. `if_alive` is the outcome of those that have none yet.
  // Without it, those that may go on are left to the next process.
  void end_calls(std::optional<Outcome> if_alive, Observer& observer);

 protected:
  explicit Engine(std::unique_ptr<EngineParts> parts);
  EngineParts& parts() const { return *parts_; }

  // Once no worker is polling: releases what is held, and delivers the last events.
  void shut_down(Time now, Observer& observer);

 private:
  std::unique_ptr<EngineParts> parts_;
};

}  // namespace sosgate
