// What an operator has set with `ctl mode`, `ctl route` and `ctl rollback`. It is saved, so that a restart which nobody
// asked for does not undo it, and removed at a clean stop.
//
// The file is one JSON object: {"version": 1, "configured_mode": M, "mode": M, "maintenance": [ROUTE NAME...],
// "withdrawn_policy": HASH}.
#pragma once

#include <set>

#include "control/node/config.h"
#include "control/state/state_directory.h"

namespace sosgate {

struct Overrides {
  // Those of the last process, or else none. A mode is dropped if the configuration's has changed since, or if the
  // command line gives one.
  static Overrides load(const Config& config, const StateDirectory& state);
  static void remove(const StateDirectory& state);
  // Throws if the disk refuses.
  void save(const Config& config, const StateDirectory& state) const;

  Mode mode = Mode::enforce;
  std::set<std::string, std::less<>> maintenance;
  std::string withdrawn_policy;
};

}  // namespace sosgate
