// The frames that have been read from one receive queue and wait for their turn.
#pragma once

#include <rte_ethdev.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

namespace sosgate {

class Intake {
 public:
  static constexpr size_t burst_size = 32;

  Intake(uint16_t port, uint16_t queue) : port_(port), queue_(queue) {}
  Intake(Intake&& other) noexcept
      : port_(other.port_), queue_(other.queue_), count_(std::exchange(other.count_, 0)), frames_(other.frames_) {}
  ~Intake() { rte_pktmbuf_free_bulk(frames_.data(), count_); }

  std::span<rte_mbuf* const> frames() const { return {frames_.data(), count_}; }

  // While the queue gives full bursts it reads one ahead, which can then come into the cache during its wait.
  void top_up() {
    for (size_t got = burst_size; got == burst_size && count_ < 2 * burst_size; count_ += got) {
      got = rte_eth_rx_burst(port_, queue_, &frames_[count_], burst_size);
    }
  }

  // The first so many have passed to another owner.
  void release(size_t count) {
    std::copy(frames_.begin() + count, frames_.begin() + count_, frames_.begin());
    count_ -= count;
  }

 private:
  uint16_t port_;
  uint16_t queue_;
  size_t count_ = 0;
  std::array<rte_mbuf*, 3 * burst_size> frames_{};
};

}  // namespace sosgate
