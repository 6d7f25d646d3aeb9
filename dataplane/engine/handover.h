// Takes frames from the worker that read them to the worker that owns their flow, so that any hash in the NIC is
// correct. Frames from one receive queue keep their order.
#pragma once

#include <boost/lockfree/spsc_queue.hpp>
#include <memory>
#include <vector>

#include "dataplane/common/flow_owners.h"
#include "dataplane/dpdk/frame.h"
#include "dataplane/packet/headers.h"
#include "dataplane/pipeline/emergency_frames.h"

namespace sosgate {

// There is a queue for each port from each worker to each other, so that none ever waits for another. They are not
// DPDK's rings, of which a process can have too few.
class Handover {
 public:
  explicit Handover(size_t workers);
  Handover(const Handover&) = delete;
  ~Handover();

  // How many frames can be on their way to one worker.
  static size_t frames_per_worker(size_t workers) { return 2 * (workers - 1) * queue_size(workers); }

  // Hands over those of a burst that are not this worker's, and moves the others to the front. Returns how many stay.
  // The last eighth of a queue is kept for emergencies.
  size_t send(size_t worker, PortRole port, std::span<rte_mbuf*> frames, WorkerContext& context,
              EmergencyFrames& emergencies);
  // Fills some of the room with frames that were handed to this worker, and returns how many. `turn` says whose first.
  size_t receive(size_t worker, PortRole port, std::span<rte_mbuf*> room, size_t turn);

 private:
  using Queue = boost::lockfree::spsc_queue<rte_mbuf*>;

  static size_t queue_size(size_t workers);
  size_t owner_of(const rte_mbuf& frame, size_t worker) const;
  Queue& queue(size_t from, size_t to, PortRole port) {
    return *queues_[(to * 2 + static_cast<size_t>(port)) * workers_ + from];
  }

  size_t workers_;
  FlowOwners owners_;
  std::vector<std::unique_ptr<Queue>> queues_;
};

}  // namespace sosgate
