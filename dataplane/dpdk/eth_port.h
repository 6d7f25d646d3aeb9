// An Ethernet port of DPDK's, from probe to close.
#pragma once

#include <rte_ethdev.h>

#include "dataplane/dpdk/device_watch.h"
#include "dataplane/dpdk/port.h"

namespace sosgate {

class EthPort final : public Port {
 public:
  // Both throw with a message that says what to do.
  explicit EthPort(const PortSpec& spec);
  // Over rings in memory, a pair for each queue.
  EthPort(const std::string& name, std::span<rte_ring* const> receive, std::span<rte_ring* const> send);
  ~EthPort() override;

  void start(uint16_t workers, uint16_t mtu, FramePool& pool, FramePool* large_pool) override;
  size_t receive(uint16_t queue, std::span<rte_mbuf*> room) override {
    return rte_eth_rx_burst(id_, queue, room.data(), static_cast<uint16_t>(room.size()));
  }
  size_t send(uint16_t queue, std::span<rte_mbuf*> frames) override {
    return rte_eth_tx_burst(id_, queue, frames.data(), static_cast<uint16_t>(frames.size()));
  }

  int numa_node() const override { return std::max(rte_eth_dev_socket_id(id_), SOCKET_ID_ANY); }
  bool computes_checksums() const override;
  uint16_t max_mtu() const override;
  size_t largest_frame() const override { return largest_frame_; }
  std::vector<std::string> warnings() const override { return warnings_; }

  PortStatus status() const override;
  const char* fate() const override { return watch_ ? watch_->fate() : nullptr; }

 private:
  bool has_carrier() const override;
  bool change_link(bool up) override { return (up ? rte_eth_dev_set_link_up : rte_eth_dev_set_link_down)(id_) == 0; }

  void check(int result, std::string_view step) const;
  void warn(const std::string& text);
  void start_with_most(uint16_t mtu, const FramePool& pool);
  int start_with(uint16_t mtu, uint64_t hash_types, const FramePool& pool);
  void receive_everything();
  std::string_view driver() const { return info_.driver_name; }

  std::optional<DeviceWatch> watch_;
  rte_eth_dev_info info_{};
  uint16_t id_ = 0;
  uint16_t queues_ = 0;
  size_t largest_frame_ = SIZE_MAX;
  bool is_started_ = false;
  std::vector<std::string> warnings_;
};

}  // namespace sosgate
