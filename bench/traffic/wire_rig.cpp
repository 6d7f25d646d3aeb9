#include "bench/traffic/wire_rig.h"

#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/port.h"

namespace sosgate::bench {
namespace {

using namespace std::chrono_literals;

constexpr size_t wire_burst = 32;
constexpr Duration patience = 1s;  // After this a message is lost.

Time wire_clock() { return Time{std::chrono::steady_clock::now().time_since_epoch()}; }

// One of the generator's two ports, with the frames that it has yet to take.
class Tap {
 public:
  static constexpr size_t buffers_per_queue = 5 * Port::ring_size;

  static size_t queues_of(const PortSpec& spec) { return std::max<size_t>(spec.queues, 1); }

  Tap(const PortSpec& spec, Side side)
      : side_(side), pool_(queues_of(spec) * buffers_per_queue, RTE_MBUF_DEFAULT_DATAROOM, SOCKET_ID_ANY), port_(spec) {
    port_.start(queues_of(spec), RTE_ETHER_MTU, std::array{&pool_});
  }
  Tap(const Tap&) = delete;
  ~Tap() { rte_pktmbuf_free_bulk(unsent_.data(), unsent_.size()); }

  bool is_backed_up() const { return unsent_.size() > 4 * wire_burst; }

  void queue(const Frames& frames) {
    for (size_t index = 0; index < frames.size(); ++index) {
      Frame frame = pool_.take(frames[index].size());
      if (!frame) {
        throw std::runtime_error("the generator's port holds on to every packet buffer; check that its link is up");
      }
      frames[index].copy(frame.bytes().data(), frame.bytes().size());
      unsent_.push_back(frame.release());
    }
  }

  void flush() {
    if (!unsent_.empty()) {
      const uint16_t sent = rte_eth_tx_burst(port_.id(), 0, unsent_.data(), unsent_.size());
      unsent_.erase(unsent_.begin(), unsent_.begin() + sent);
    }
  }

  // It reads more than one turn can send, so that the generator's own queues lose nothing.
  void receive(Traffic& traffic, Histogram& latency) {
    for (uint16_t each = 0; each < port_.queues(); ++each) {
      std::array<rte_mbuf*, 8 * wire_burst> burst;
      const size_t count = rte_eth_rx_burst(port_.id(), each, burst.data(), burst.size());
      const Time now = count != 0 ? wire_clock() : Time{};
      for (rte_mbuf* mbuf : std::span{burst}.first(count)) {
        const Frame frame{mbuf};
        if (const auto taken = traffic.receive(side_, {frame.bytes().data(), frame.bytes().size()}, now)) {
          latency.add(*taken);
        }
      }
    }
  }

 private:
  Side side_;
  FramePool pool_;
  Port port_;
  std::vector<rte_mbuf*> unsent_;
};

void start_eal_for(std::span<const PortSpec> specs) {
  EalRequest request{.memory_bytes = size_t{64} << 20, .try_hugepages = true};
  for (const PortSpec& spec : specs) {
    request.memory_bytes +=
        FramePool::bytes_for(Tap::queues_of(spec) * Tap::buffers_per_queue, RTE_MBUF_DEFAULT_DATAROOM);
    if (spec.kind == PortSpec::Kind::pci) {
      request.pci_addresses.push_back(spec.text);
    }
  }
  Eal::start(request);
}

// Queues up to a burst of the messages that are due. False if no session was ready for one.
bool queue_due(Traffic& traffic, uint64_t due, Time now, Tap& access, Tap& core) {
  due = std::min(due, traffic.score().messages + wire_burst);
  for (int round_ends = 0; traffic.score().messages < due;) {
    if (access.is_backed_up() || core.is_backed_up()) {
      break;
    }
    if (const Message* message = traffic.next(now)) {
      (message->from == Side::access ? access : core).queue(message->frames);
      round_ends = 0;
    } else if (++round_ends == 2) {
      if (!traffic.start_session()) {
        return false;
      }
      round_ends = 0;
    }
  }
  return true;
}

}  // namespace

WireResult run_on_wire(const Mix& mix, const WireRun& run) {
  const std::array specs{PortSpec::resolve(run.access_port), PortSpec::resolve(run.core_port)};
  if (specs[0].device == specs[1].device) {
    throw std::runtime_error("--access and --core name the same port; give two");
  }
  start_eal_for(specs);
  Tap access{specs[0], Side::access};
  Tap core{specs[1], Side::core};
  const Population population{mix};
  // The device may lag by 50 ms, which is within TCP's and SIP's timers. Only as many sessions run as its delay calls
  // for, because the generator slows down when they outgrow the cache.
  Traffic traffic{
      population,
      {.sessions = std::clamp<size_t>(static_cast<size_t>(run.rate / 20), 1, 16384), .starts_on_demand = true}};

  WireResult result;
  const Time began = wire_clock();
  Time swept = began;
  for (Time now = began;;) {
    const bool is_sending = now - began < run.length && traffic.score().frames < run.most_frames;
    if (!is_sending && traffic.waiting() == 0) {
      break;
    }
    const auto due = static_cast<uint64_t>(std::chrono::duration<double>{now - began}.count() * run.rate);
    const bool is_stalled = is_sending && !queue_due(traffic, due, now, access, core);
    for (Tap* tap : {&access, &core}) {
      tap->flush();
      tap->receive(traffic, result.latency);
    }
    if (now - swept > patience / 4) {
      traffic.give_up((swept = now) - patience);
    }
    const Time turn_began = std::exchange(now, wire_clock());
    result.stalled += is_stalled ? now - turn_began : Duration{};
    result.sending = is_sending ? now - began : result.sending;
  }
  result.score = traffic.score();
  return result;
}

}  // namespace sosgate::bench
