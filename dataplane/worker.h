// One run-to-completion loop over a queue of each port. It owns its flows, and it never allocates, locks or logs.
#pragma once

#include <atomic>
#include <vector>

#include "dataplane/dpdk/intake.h"
#include "dataplane/dpdk/port.h"
#include "dataplane/event_channel.h"
#include "dataplane/pipeline/pipeline.h"
#include "dataplane/policy_cell.h"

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
  SharedState state{settings.limits.registrations, settings.limits.calls, paging};
  tcp::Ledger ledger{settings.ledger_path};
};

class Worker {
 public:
  // It reads every queue whose number is `index` modulo the number of workers. `core` is null on a mirror port.
  Worker(size_t index, Common& common, const Port& access, const Port* core, FramePool& pool);

  // One turn of the loop. Returns how many frames it dealt with.
  size_t poll(Time now);
  // Whether timers, a full port or a full burst have left work for the next turn.
  bool is_behind() const;
  // Accounts for a turn that read frames.
  void note_burst(Duration taken);

  // Lets all held frames go as they came.
  void release_all(Time now);
  // Reports a few of the calls still in progress. True until none is left.
  bool end_calls() { return gate_.end_calls(); }

  const WorkerStatus& status() const { return status_; }
  EventChannel& events() { return events_; }

 private:
  struct Source {
    Intake intake;
    PortRole role;
  };

  size_t serve(Source& source);
  void begin_turn(Time now);
  void run_timers();

  WorkerStatus status_;
  size_t index_;
  Common& common_;
  EventChannel events_;
  Gate gate_;
  Outlet outlet_;
  Station station_;
  Pipeline pipeline_;
  std::vector<Source> sources_;
  Time next_tick_;
  bool is_behind_ = false;
};

}  // namespace sosgate
