// What an Engine owns. Members are destroyed from the last to the first, so workers go before ports, and ports before
// the pools that their frames return to.
#pragma once

#include <memory>
#include <vector>

#include "dataplane/worker.h"

namespace sosgate {

struct EngineParts {
  EngineParts(const Settings& settings, Attachment attachment, Paging paging, std::shared_ptr<const Policy> policy,
              Mode mode)
      : common{settings, attachment, paging, PolicyCell{std::move(policy), settings.workers}, mode} {}

  // How many buffers one worker can have at once: in this many receive and send queues, held, and in its backlogs.
  static size_t frames_per_worker(const Settings& settings, size_t queue_pairs);
  static size_t frame_size(size_t mtu);
  // What the engine takes from the EAL, with pools of this many buffers.
  static size_t eal_bytes(const Settings& settings, size_t frames);

  // Makes a pool and a worker for each of settings.workers, and starts the ports, which must be set.
  void assemble(size_t frames, uint16_t access_queues, uint16_t core_queues);

  Common common;
  std::vector<std::unique_ptr<FramePool>> pools;
  std::vector<std::unique_ptr<Ring<rte_mbuf*>>> rings;
  std::unique_ptr<Port> access;
  std::unique_ptr<Port> core;
  std::vector<std::unique_ptr<Worker>> workers;
};

}  // namespace sosgate
