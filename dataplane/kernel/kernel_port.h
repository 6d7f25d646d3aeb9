// One side of a kernel interface as a port, with a TAP device for each worker's queue.
#pragma once

#include <deque>

#include "dataplane/dpdk/port.h"
#include "dataplane/kernel/bypass.h"
#include "dataplane/kernel/tap.h"

namespace sosgate {

class KernelPort final : public Port {
 public:
  // Throws PortRefusal. On the host's own interface it changes nothing.
  KernelPort(const PortSpec& spec, PortRole side, Bypass& bypass, bool is_hosts_own);
  ~KernelPort() override;

  void start(uint16_t workers, uint16_t mtu, FramePool& pool, FramePool* large_pool) override;
  size_t receive(uint16_t queue, std::span<rte_mbuf*> room) override { return taps_[queue].receive(room); }
  size_t send(uint16_t queue, std::span<rte_mbuf*> frames) override;
  std::optional<int> descriptor(uint16_t queue) const override { return taps_[queue].descriptor(); }

  PortStatus status() const override;
  const char* fate() const override;

 private:
  bool has_carrier() const override { return interface_.has_carrier(); }
  bool change_link(bool up) override;

  KernelInterface interface_;
  PortRole side_;
  Bypass& bypass_;
  bool is_hosts_own_;
  std::deque<Tap> taps_;
};

}  // namespace sosgate
