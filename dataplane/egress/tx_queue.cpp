#include "dataplane/egress/tx_queue.h"

namespace sosgate {

void TxQueue::flush() {
  if (count_ == 0 && !has_backlog()) {
    return;
  }
  const size_t count = std::exchange(count_, 0);
  const auto is_emergency = std::exchange(is_emergency_, {});
  if (!queue_) {
    rte_pktmbuf_free_bulk(batch_.data(), count);
    counters_.add(Counter::frames_absorbed, count);
    return;
  }
  const Queue& queue = *queue_;
  const bool was_clear = !has_backlog();
  for (size_t at = was_clear ? transmit(queue, batch_.data(), count) : 0; at < count; ++at) {
    (is_emergency[at] ? emergency_backlog_ : ordinary_backlog_).push_back(Frame{batch_[at]});
  }
  if (!was_clear && drain(queue, emergency_backlog_)) {
    drain(queue, ordinary_backlog_);
  }
  // The oldest go: their senders are the closest to sending them again.
  for (auto [backlog, limit] :
       {std::pair{&emergency_backlog_, max_emergency_backlog}, {&ordinary_backlog_, max_ordinary_backlog}}) {
    for (; backlog->size() > limit; backlog->pop_front()) {
      counters_.add(Counter::output_full);
    }
  }
}

size_t TxQueue::transmit(const Queue& queue, rte_mbuf** frames, size_t count) {
  const size_t sent = queue.port->send(queue.queue, {frames, count});
  counters_.add(Counter::frames_sent, sent);
  return sent;
}

// True if the port took it all.
bool TxQueue::drain(const Queue& queue, FrameList& backlog) {
  while (!backlog.empty()) {
    const size_t count = std::min<size_t>(backlog.size(), 32);
    for (size_t at = 0; at < count; ++at) {
      batch_[at] = backlog.pop_front().release();
    }
    FrameList refused;
    for (size_t at = transmit(queue, batch_.data(), count); at < count; ++at) {
      refused.push_back(Frame{batch_[at]});
    }
    if (!refused.empty()) {
      refused.append(backlog);
      backlog.append(refused);
      return false;
    }
  }
  return true;
}

}  // namespace sosgate
