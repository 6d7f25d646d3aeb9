// The options that `replay` and `run` share.
#pragma once

#include "cli/command.h"
#include "dataplane/settings.h"

namespace sosgate::cli {

struct WireOptions {
  void declare(Command& command);
  // Overrides what was given. Throws Failure for wrong usage.
  void apply(Settings& settings) const;

  std::optional<std::string> policy;
  bool observe = false;
  std::vector<std::string> core_addresses;
  std::vector<std::string> sip_ports;
  std::optional<uint64_t> mtu;
};

}  // namespace sosgate::cli
