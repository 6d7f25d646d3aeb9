// The options that say which node is meant. `run`, `doctor` and `detach` share them.
#pragma once

#include "cli/command.h"
#include "control/node/config.h"

namespace sosgate::cli {

// Throws Failure with every fault.
Config config_or_fail(const std::string& path);

struct NodeOptions {
  void declare(Command& command);
  void declare_ports(Command& command);
  // The file's settings or the defaults, with the options on top.
  Config load() const;

  std::optional<std::string> config;
  std::optional<std::string> access;
  std::optional<std::string> core;
  std::optional<std::string> on;
  std::optional<uint64_t> workers;
};

}  // namespace sosgate::cli
