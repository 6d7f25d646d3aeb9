// The data plane on DPDK ring ports, turned by its caller on the caller's clock: for replay, tests and benchmarks.
#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "dataplane/engine/engine.h"

struct rte_ring;
struct rte_mempool;

namespace sosgate {

class MemoryEngine : public Engine {
 public:
  static constexpr size_t max_frame_size = 65'400;

  struct Options {
    // Whether the frames are a recording. Both directions then go in at the access side and come out in one order,
    // and nobody reacts to them. Otherwise it is a wire with two sides.
    bool is_capture = false;
    Paging paging = Paging::on_demand;
    unsigned ring_size = 16384;               // A power of two.
    size_t extra_frames = 0;                  // In each worker's pool, for the caller's use.
    Outcome open_calls = Outcome::no_answer;  // That of a call which has none at the end.
  };

  // `cut_off` is how many bytes a capture left out of the frame.
  using Collect = std::function<void(std::string_view frame, uint32_t cut_off)>;

  MemoryEngine(const Settings& settings, std::shared_ptr<const Policy> policy, Mode mode, const Options& options);
  ~MemoryEngine() override;

  // Queues a copy of the frame. False if it is too large or there is no room. It leaves by its owner's rings.
  bool inject(Side side, std::string_view frame, uint32_t cut_off = 0, size_t worker = 0);
  // One turn of the worker's loop. Returns how many frames it read. Each worker may be turned by its own thread.
  size_t poll(Time now, size_t worker = 0);
  // Whether timers have left work for another turn at the same time.
  bool is_behind(size_t worker = 0) const;
  // Takes up to `most` of the frames that have left toward this side, and returns how many.
  size_t collect(Side side, const Collect& each, size_t most = SIZE_MAX, size_t worker = 0);

  // Lets held frames go as they came, and delivers the last events and the calls in progress.
  void finish(Time now, Observer& observer) {
    shut_down(now, observer);
    end_calls(open_calls_, observer);
  }

  // For a benchmark that moves mbufs itself.
  rte_ring* input_ring(Side side, size_t worker) const;
  rte_ring* output_ring(Side side, size_t worker) const;
  rte_mempool* pool(size_t worker) const;

 private:
  bool is_capture_;
  Outcome open_calls_;
};

}  // namespace sosgate
