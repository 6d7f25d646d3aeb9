// Sends the traffic through a device between two real ports, at a set rate, from one thread.
#pragma once

#include "bench/rigs/histogram.h"
#include "bench/traffic/generator.h"
#include "bench/traffic/mix.h"

namespace sosgate::bench {

struct WireRun {
  std::string access_port;  // Cabled to the device's access port.
  std::string core_port;
  double rate = 0;  // Messages a second.
  Duration length{};
  uint64_t most_frames = 0;
  Duration patience{};  // After this a message is lost.
};

struct WireResult {
  Score sent;      // Without the set-up and the winding down.
  Score outcomes;  // With them.
  Histogram latency;
  Duration sending{};
  Duration stalled{};   // How long messages were due while every session was waiting for the device.
  Duration in_ports{};  // Spent in sending, over the whole run.
};

// Throws if a port cannot be opened.
WireResult run_on_wire(const Mix& mix, const WireRun& run);

}  // namespace sosgate::bench
