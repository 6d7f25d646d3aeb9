// One worker's way out through one port. Frames leave in order until the port is full; then emergencies go first.
#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <optional>

#include "classifier/base/counters.h"
#include "dataplane/dpdk/port.h"
#include "dataplane/packet/rx_frames.h"

namespace sosgate {

class TxQueue {
 public:
  static constexpr size_t batch_size = 128;
  static constexpr size_t max_ordinary_backlog = 512;
  static constexpr size_t max_emergency_backlog = 2048;

  struct Queue {
    Port* port;
    uint16_t queue;
    bool computes_checksums;
  };

  // Without a queue, as on a mirror port, frames end here.
  TxQueue(std::optional<Queue> queue, Counters& counters) : queue_(queue), counters_(counters) {}
  TxQueue(const TxQueue&) = delete;
  ~TxQueue() { rte_pktmbuf_free_bulk(batch_.data(), count_); }

  void send(Frame frame, Urgency urgency) {
    if (count_ == batch_size) {
      flush();
    }
    is_emergency_[count_] = urgency == Urgency::emergency;
    batch_[count_++] = frame.release();
  }

  // Takes ordinary frames, at most batch_size of them.
  void send(std::span<rte_mbuf* const> frames) {
    if (count_ + frames.size() > batch_size) {
      flush();
    }
    std::copy(frames.begin(), frames.end(), batch_.begin() + count_);
    count_ += frames.size();
  }

  void flush();

  bool has_backlog() const { return !emergency_backlog_.empty() || !ordinary_backlog_.empty(); }
  bool computes_checksums() const { return queue_ && queue_->computes_checksums; }

 private:
  size_t transmit(const Queue& queue, rte_mbuf** frames, size_t count);
  bool drain(const Queue& queue, FrameList& backlog);

  std::optional<Queue> queue_;
  Counters& counters_;
  size_t count_ = 0;
  std::array<rte_mbuf*, batch_size> batch_{};
  std::bitset<batch_size> is_emergency_;
  FrameList emergency_backlog_;
  FrameList ordinary_backlog_;
};

}  // namespace sosgate
