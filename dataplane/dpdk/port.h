// An Ethernet port of DPDK's, from probe to close.
#pragma once

#include <rte_ethdev.h>

#include <optional>
#include <span>
#include <string>

#include "dataplane/dpdk/frame.h"
#include "dataplane/dpdk/interface_claim.h"
#include "dataplane/dpdk/port_spec.h"
#include "dataplane/status.h"

namespace sosgate {

class Port {
 public:
  static constexpr uint16_t ring_size = 2048;

  // Both throw with a message that says what to do.
  explicit Port(const PortSpec& spec);
  // Over rings in memory, a pair for each queue.
  Port(const std::string& name, std::span<rte_ring* const> receive, std::span<rte_ring* const> send);
  Port(const Port&) = delete;
  ~Port();

  // Queue q fills from pool q modulo their number. Both directions of an address pair reach the same queue.
  void start(uint16_t queues, uint16_t mtu, std::span<FramePool* const> pools);

  uint16_t id() const { return id_; }
  uint16_t queues() const { return queues_; }
  int numa_node() const { return std::max(rte_eth_dev_socket_id(id_), SOCKET_ID_ANY); }
  bool computes_checksums() const { return computes_checksums_; }
  PortStatus status() const;

 private:
  void check(int result, std::string_view step) const;
  void spread_queues(const rte_eth_dev_info& info);

  PortSpec spec_;
  std::optional<InterfaceClaim> claim_;
  uint16_t id_ = 0;
  uint16_t queues_ = 0;
  bool computes_checksums_ = false;
};

}  // namespace sosgate
