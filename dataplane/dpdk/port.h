// Where workers get and send one side's frames.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dataplane/common/status.h"
#include "dataplane/dpdk/frame.h"
#include "dataplane/dpdk/port_spec.h"

namespace sosgate {

class Port {
 public:
  static constexpr uint16_t receive_ring_size = 2048;
  static constexpr size_t max_frame_size = 9728;  // That a NIC is set up for. It is the most that Intel's take.

  Port(const Port&) = delete;
  virtual ~Port() = default;

  // With a queue for each worker. Whatever `mtu` is, it receives all that it can. Throws PortRefusal.
  virtual void start(uint16_t workers, uint16_t mtu, FramePool& pool, FramePool* large_pool) = 0;

  // These are for the queue's worker, and return how many frames they have given or taken.
  virtual size_t receive(uint16_t queue, std::span<rte_mbuf*> room) = 0;
  virtual size_t send(uint16_t queue, std::span<rte_mbuf*> frames) = 0;
  // One that is readable while frames wait. Nothing if the queue must be polled.
  virtual std::optional<int> descriptor(uint16_t /*queue*/) const { return std::nullopt; }

  const PortSpec& spec() const { return spec_; }
  virtual int numa_node() const { return SOCKET_ID_ANY; }
  virtual bool computes_checksums() const { return false; }
  virtual uint16_t max_mtu() const { return UINT16_MAX; }
  // The largest frame that it may be given to send. A larger one could hang its queue.
  virtual size_t largest_frame() const { return SIZE_MAX; }
  // How it falls short, now that it has started.
  virtual std::vector<std::string> warnings() const { return {}; }

  virtual PortStatus status() const = 0;
  bool has_link() const { return !is_held_down_ && has_carrier(); }
  // So that the far end sees it. False if the driver cannot.
  bool set_link(bool up) {
    const bool is_done = change_link(up);
    is_held_down_ = is_done ? !up : is_held_down_;
    return is_done;
  }
  bool is_held_down() const { return is_held_down_; }
  // As in "was reset". Null while the device is sound.
  virtual const char* fate() const = 0;

 protected:
  explicit Port(PortSpec spec) : spec_(std::move(spec)) {}

 private:
  virtual bool has_carrier() const = 0;
  virtual bool change_link(bool up) = 0;

  PortSpec spec_;
  bool is_held_down_ = false;
};

}  // namespace sosgate
