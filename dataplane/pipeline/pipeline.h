// A burst's path through one worker: it is sorted, the frames that need nothing leave at once, and each of the others
// takes the slow path in its turn.
#pragma once

#include "dataplane/context/worker_context.h"
#include "dataplane/ip/fragments.h"
#include "dataplane/pipeline/burst.h"
#include "dataplane/pipeline/flow_sender.h"
#include "dataplane/pipeline/slow_path.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate {

class Pipeline {
 public:
  Pipeline(WorkerContext& context, tcp::ConnectionStore& store, Paging paging)
      : context_(context),
        fragments_(context, paging),
        tcp_(context, store, paging),
        slow_path_(context, fragments_, tcp_, paging),
        burst_(context, tcp_.table()),
        flow_sender_(context, tcp_) {
    context.inspector.send_through(flow_sender_);
  }

  // Takes the frames, at most Burst::capacity of them. It brings those of the next call into the cache.
  void process(std::span<rte_mbuf* const> frames, PortRole port, Prefetcher coming);

  // True if it is behind and should be called again soon.
  bool run_timers() {
    slow_path_.expire(context_.now);
    if (context_.mode == Mode::bypass) {
      context_.inspector.stop_progress_timers();
    }
    const bool is_behind = context_.inspector.run_progress_timers();
    tcp_.run_timers();
    context_.inspector.store_pending();
    return is_behind;
  }
  // Lets everything that is held go as it came.
  void release_all() {
    slow_path_.expire(never);
    tcp_.release_all();
    context_.inspector.store_pending();
  }

  const Fragments& fragments() const { return fragments_; }
  tcp::Tcp& tcp() { return tcp_; }

 private:
  BurstMask find_ordinary(size_t from, PortRole port);
  void forward_in_order(std::span<rte_mbuf* const> frames, PortRole port);
  void prefetch_message(std::span<rte_mbuf* const> frames, BurstMask& unfetched) const;
  size_t take_slow_path(std::span<rte_mbuf* const> frames, size_t index, PortRole port);

  WorkerContext& context_;
  Fragments fragments_;
  tcp::Tcp tcp_;
  SlowPath slow_path_;
  Burst burst_;
  FlowSender flow_sender_;
};

}  // namespace sosgate
