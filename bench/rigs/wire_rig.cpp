#include "bench/rigs/wire_rig.h"

#include "bench/rigs/generator_port.h"
#include "bench/rigs/generators.h"

namespace sosgate::bench {
namespace {

using namespace std::chrono_literals;

Time wire_clock() { return Time{std::chrono::steady_clock::now().time_since_epoch()}; }

struct Ports {
  GeneratorPort& at(Side side) { return side == Side::access ? access : core; }
  void queue(const Message& message) {
    for (size_t index = 0; index < message.frames.size(); ++index) {
      at(message.from).queue(message.frames[index]);
    }
  }
  void exchange(Generator& traffic, Histogram& latency) {
    for (const Side side : {Side::access, Side::core}) {
      at(side).flush();
      Time now;
      at(side).receive([&](std::string_view frame) {
        now = now == Time{} ? wire_clock() : now;
        if (const auto taken = traffic.receive(side, frame, now)) {
          latency.add(*taken);
        }
      });
    }
  }

  GeneratorPort access;
  GeneratorPort core;
};

// Queues up to a burst of the messages that are due. False if no session was ready for one.
bool queue_due(Generator& traffic, uint64_t due, Time now, Ports& ports) {
  due = std::min(due, traffic.score().messages + GeneratorPort::burst_size);
  for (int round_ends = 0; traffic.score().messages < due;) {
    if (ports.access.is_backed_up() || ports.core.is_backed_up()) {
      break;
    }
    if (const Message* message = traffic.next(now)) {
      ports.queue(*message);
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

// Sends at the rate for as long as `is_wanted` says, and then waits for what is on its way.
template <class IsWanted>
WireResult send_while(Generator& traffic, Ports& ports, const WireRun& run, IsWanted is_wanted) {
  WireResult result;
  const Score earlier = traffic.score();
  const Time began = wire_clock();
  Time swept = began;
  bool is_sending = true;
  for (Time now = began; is_sending || traffic.waiting() != 0;) {
    is_sending = is_sending && is_wanted(now - began);
    const auto due =
        earlier.messages + static_cast<uint64_t>(std::chrono::duration<double>{now - began}.count() * run.rate);
    const bool is_stalled = is_sending && !queue_due(traffic, due, now, ports);
    while (const Message* rest = traffic.next_written()) {
      ports.queue(*rest);
    }
    ports.exchange(traffic, result.latency);
    if (now - swept > run.patience / 4) {
      traffic.give_up((swept = now) - run.patience);
    }
    const Time turn_began = std::exchange(now, wire_clock());
    result.stalled += is_stalled ? now - turn_began : Duration{};
    result.sending = is_sending ? now - began : result.sending;
  }
  result.sent = traffic.score();
  result.sent.subtract_sent(earlier);
  return result;
}

}  // namespace

WireResult run_on_wire(const Mix& mix, const WireRun& run) {
  const std::array specs{PortSpec::resolve(run.access_port, ""), PortSpec::resolve(run.core_port, "")};
  if (specs[0].device == specs[1].device) {
    throw std::runtime_error("--access and --core name the same port; give two");
  }
  GeneratorPort::start_eal_for(specs, RTE_ETHER_MTU);
  Ports ports{{specs[0], RTE_ETHER_MTU}, {specs[1], RTE_ETHER_MTU}};
  const Population population{mix};
  // The device may lag by 50 ms, which is within TCP's and SIP's timers. Only as many sessions run as its delay calls
  // for, because the generator slows down when they outgrow the cache.
  const auto traffic = make_generator(
      population,
      {.sessions = std::clamp<size_t>(static_cast<size_t>(run.rate / 20), 1, 16384), .starts_on_demand = true});
  const Score& score = traffic->score();
  const auto go_through = [&](Generator::Phase phase) {
    send_while(*traffic, ports, run, [&, lost = score.lost](Duration so_far) {
      return traffic->phase() == phase && score.lost == lost && so_far < 10min;
    });
  };

  go_through(Generator::Phase::setting_up);
  const uint64_t frames_before = score.frames;
  WireResult result = send_while(*traffic, ports, run, [&](Duration so_far) {
    return traffic->phase() == Generator::Phase::running && so_far < run.length &&
           score.frames - frames_before < run.most_frames;
  });
  traffic->wind_down();
  go_through(Generator::Phase::winding_down);
  result.outcomes = score;
  result.in_ports = ports.access.sending_time() + ports.core.sending_time();
  return result;
}

}  // namespace sosgate::bench
