// What the command line of sosgate-load asks for.
#pragma once

#include <optional>
#include <string>

#include "bench/traffic/mix.h"

namespace sosgate::bench {

struct Request {
  Mix mix;
  double rate = 200'000;
  double seconds = 5;
  uint64_t frames = 0;  // If set, it ends the run in place of `seconds`.
  std::string access_port;
  std::string core_port;
  std::string policy;
  bool json = false;
};

// Runs the traffic, prints the report, and returns the exit status.
int run_request(const Request& request);

}  // namespace sosgate::bench
