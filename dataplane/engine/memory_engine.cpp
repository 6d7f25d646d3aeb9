#include "dataplane/engine/memory_engine.h"

#include "dataplane/dpdk/eth_port.h"
#include "dataplane/engine/engine_parts.h"

namespace sosgate {
namespace {

// Captures taken with segmentation offload have frames far above any MTU.
constexpr size_t capture_frames = 256;

// Each worker has four rings: in from the access side and from the core, then out toward each.
size_t ring_index(size_t worker, bool is_output, Side side) {
  return worker * 4 + (is_output ? 2 : 0) + (side == Side::core ? 1 : 0);
}

std::unique_ptr<EngineParts> make_ring_ports(const Settings& settings, std::shared_ptr<const Policy> policy, Mode mode,
                                             const MemoryEngine::Options& options) {
  const size_t frames = EngineParts::frames_per_worker(settings) + options.extra_frames;
  // The EAL's size is fixed by the first engine in the process, and untouched memory costs nothing.
  constexpr size_t room_for_later_engines = size_t{1} << 30;
  Eal::start({.memory_bytes = EngineParts::eal_bytes(settings, settings.workers * frames) +
                              (options.is_capture ? 0 : room_for_later_engines) +
                              FramePool::bytes_for(capture_frames, MemoryEngine::max_frame_size),
              .extra_arguments = settings.eal_arguments});

  auto parts = std::make_unique<EngineParts>(settings, options.is_capture ? Attachment::capture : Attachment::wire,
                                             options.paging, std::move(policy), mode);
  for (size_t index = 0; index < settings.workers * 4; ++index) {
    parts->rings.push_back(std::make_unique<Ring<rte_mbuf*>>(options.ring_size));
  }
  const auto make_port = [&](const std::string& name, Side side) {
    std::vector<rte_ring*> receive;
    std::vector<rte_ring*> send;
    for (size_t worker = 0; worker < settings.workers; ++worker) {
      receive.push_back(parts->rings[ring_index(worker, false, side)]->get());
      send.push_back(parts->rings[ring_index(worker, true, options.is_capture ? Side::access : side)]->get());
    }
    return std::make_unique<EthPort>(name, receive, send);
  };
  parts->access = make_port("access", Side::access);
  parts->core = make_port("core", Side::core);
  for (size_t worker = 0; worker < settings.workers; ++worker) {
    parts->pools.push_back(std::make_unique<FramePool>(frames, EngineParts::frame_size(settings.mtu), SOCKET_ID_ANY,
                                                       FramePool::Use::memory));
    parts->common.policy.enter(worker);
  }
  parts->large_pool = std::make_unique<FramePool>(capture_frames, MemoryEngine::max_frame_size, SOCKET_ID_ANY);
  parts->assemble();
  return parts;
}

}  // namespace

MemoryEngine::MemoryEngine(const Settings& settings, std::shared_ptr<const Policy> policy, Mode mode,
                           const Options& options)
    : Engine(make_ring_ports(settings, std::move(policy), mode, options)),
      is_capture_(options.is_capture),
      open_calls_(options.open_calls) {}

MemoryEngine::~MemoryEngine() = default;

bool MemoryEngine::inject(Side side, std::string_view frame, uint32_t cut_off, size_t worker) {
  FramePool& own = *parts().pools[worker];
  Frame copy = (frame.size() <= own.frame_size() ? own : *parts().large_pool).take(frame.size());
  if (!copy) {
    return false;
  }
  frame.copy(copy.bytes().data(), frame.size());
  return parts().rings[ring_index(worker, false, side)]->push([&](rte_mbuf*& slot) {
    slot = copy.release();
    Frame::note_of(slot).cut_off = cut_off;
  });
}

size_t MemoryEngine::poll(Time now, size_t worker) { return parts().workers[worker]->poll(now); }

bool MemoryEngine::is_behind(size_t worker) const { return parts().workers[worker]->is_behind(); }

size_t MemoryEngine::collect(Side side, const Collect& each, size_t most, size_t worker) {
  size_t count = 0;
  for (void* taken = nullptr; count < most && rte_ring_dequeue(output_ring(side, worker), &taken) == 0; ++count) {
    auto* mbuf = static_cast<rte_mbuf*>(taken);
    const Frame frame{mbuf};
    each({frame.bytes().data(), frame.bytes().size()}, std::exchange(Frame::note_of(mbuf).cut_off, 0));
  }
  return count;
}

rte_ring* MemoryEngine::input_ring(Side side, size_t worker) const {
  return parts().rings[ring_index(worker, false, side)]->get();
}

rte_ring* MemoryEngine::output_ring(Side side, size_t worker) const {
  return parts().rings[ring_index(worker, true, is_capture_ ? Side::access : side)]->get();
}

rte_mempool* MemoryEngine::pool(size_t worker) const { return parts().pools[worker]->get(); }

}  // namespace sosgate
