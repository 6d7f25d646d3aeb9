// What an Engine owns. Members are destroyed from the last to the first, so workers go before ports, and ports before
// the pools that their frames return to.
#pragma once

#include <memory>
#include <vector>

#include "dataplane/dpdk/interface_claim.h"
#include "dataplane/engine/port_supervisor.h"
#include "dataplane/engine/worker.h"
#include "dataplane/kernel/bypass.h"

namespace sosgate {

struct EngineParts {
  // Without `paging`, the tables are left in `unfilled` to be made resident later.
  EngineParts(const Settings& settings, Attachment attachment, std::optional<Paging> paging,
              std::shared_ptr<const Policy> policy, Mode mode)
      : common{settings, attachment, paging.value_or(Paging::later(unfilled)),
               PolicyCell{std::move(policy), settings.workers}, mode} {}

  // How many buffers one worker can have outside the ports: held, on their way to it, and in the backlogs of ports that
  // can be full.
  static size_t frames_per_worker(const Settings& settings, bool has_backlogs = true);
  static size_t frame_size(size_t mtu);
  // What the engine takes from the EAL, with this many buffers in all.
  static size_t eal_bytes(const Settings& settings, size_t frames);

  // Starts the ports and makes the workers. The ports must be set, and the pools: one, or one for each worker.
  void assemble();

  std::vector<InterfaceClaim> claims;
  std::unique_ptr<Bypass> bypass;  // Null unless a port is a kernel interface.
  Paging::Regions unfilled;
  Common common;
  std::vector<std::unique_ptr<FramePool>> pools;
  std::unique_ptr<FramePool> large_pool;
  std::vector<std::unique_ptr<Ring<rte_mbuf*>>> rings;
  std::unique_ptr<Port> access;
  std::unique_ptr<Port> core;
  std::unique_ptr<Handover> handover;  // Null with one worker.
  std::vector<std::unique_ptr<Worker>> workers;
  std::unique_ptr<PortSupervisor> supervisor;  // Null on ring ports.
  std::vector<std::string> warnings;
};

}  // namespace sosgate
