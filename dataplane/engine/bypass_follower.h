// Keeps an engine's records true to what the kernel has done in the place of its workers, or of its predecessor's.
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/kernel/bypass.h"

namespace sosgate {

class BypassFollower {
 public:
  // Before the workers start. It adds to the warnings.
  BypassFollower(Bypass& bypass, Engine& engine, std::vector<std::string>& warnings);

  // Once they are running. Throws PortRefusal.
  void attach();
  // About ten times a second.
  void check(PortReport& report);

 private:
  void close_ended_earlier();

  Bypass& bypass_;
  Engine& engine_;
  PortStatus counts_;  // Of all ports, at the last check.
  bool was_bypassing_ = false;
  size_t checks_ = 0;
};

}  // namespace sosgate
