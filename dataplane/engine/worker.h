// One run-to-completion loop over a queue of each port. It owns its flows, and it never allocates, locks or logs.
#pragma once

#include <atomic>
#include <vector>

#include "dataplane/dpdk/large_frames.h"
#include "dataplane/dpdk/port.h"
#include "dataplane/dpdk/rx_queue.h"
#include "dataplane/engine/event_channel.h"
#include "dataplane/engine/handover.h"
#include "dataplane/engine/policy_cell.h"
#include "dataplane/pipeline/pipeline.h"

namespace sosgate {

// What all workers of an engine share.
struct Common {
  Mode effective_mode() const {
    const Mode set = mode.load(std::memory_order_relaxed);
    return set == Mode::enforce && attachment == Attachment::mirror ? Mode::observe : set;
  }

  const Settings settings;
  const Attachment attachment;
  const Paging paging;
  PolicyCell policy;
  std::atomic<Mode> mode;
  std::atomic<bool> is_draining{false};
  SharedState state{settings.limits.registrations, settings.limits.calls, paging};
  tcp::ConnectionStore store{settings.connection_store_path, settings.connection_working_path, paging};
};

class Worker {
 public:
  struct Wiring {
    Port& access;
    Port* core;  // Null on a mirror port.
    FramePool& pool;
    FramePool* large_pool;  // Null if every frame arrives in one buffer, and can go on.
    Handover* handover;     // Null if there is no other worker.
    Heartbeat* heartbeat;   // Null unless a port is a kernel interface.
  };

  // It has the queue `index` of each port.
  Worker(size_t index, Common& common, const Wiring& wiring);

  // About what one keeps resident, without its frames and events.
  static size_t bytes_for(const Settings& settings);

  // One turn of the loop. Returns how many frames it dealt with.
  size_t poll(Time now);
  // Whether timers, a full port or a full burst have left work for the next turn.
  bool is_behind() const;
  // What it can sleep on until a frame comes. Empty if a port must be polled.
  std::vector<int> descriptors() const;
  // Accounts for a turn that read frames.
  void note_burst(Duration taken);

  // Has the kernel take over its kernel interfaces, and deals with the frames that it has been given.
  void leave_to_kernel(Time now);
  // Deals with the frames that it has read, and those that it has been handed.
  void serve_rest(Time now);
  // The same, and then lets all held frames go as they came.
  void release_all(Time now);
  // Reports a few of the calls still in progress. True until none is left.
  bool end_calls(std::optional<Outcome> if_alive) { return inspector_.end_calls(if_alive); }

  const WorkerStatus& status() const { return status_; }
  EventChannel& events() { return events_; }

 private:
  struct Source {
    PortRole role;
    Port* port;
    std::optional<LargeFrames> large_frames;
    RxQueue rx_queue;
  };

  size_t serve(Source& source);
  size_t serve_handed_over();
  void process(std::span<rte_mbuf* const> frames, PortRole role, std::span<rte_mbuf* const> coming);
  void begin_turn(Time now);
  void run_timers();
  size_t serve_ports();
  void notice_bypass();

  WorkerStatus status_;
  size_t index_;
  Common& common_;
  EventChannel events_;
  Inspector inspector_;
  Transmitter tx_;
  WorkerContext context_;
  Pipeline pipeline_;
  std::vector<Source> sources_;
  Handover* handover_;
  EmergencyFrames emergency_frames_{context_};
  std::array<RxQueue, 2> handed_over_;  // By the port at which they arrived.
  Time next_tick_;
  uint64_t bypassed_ = 0;  // The heartbeat's count as this turn began.
  bool is_behind_ = false;
};

}  // namespace sosgate
