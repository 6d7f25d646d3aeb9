// The options that `replay`, `survey` and `run` share.
#pragma once

#include "cli/command.h"
#include "dataplane/common/settings.h"

namespace sosgate::cli {

// `doctor` has this one too. Throws Failure for wrong usage.
void declare_core_addresses(Command& command, std::vector<std::string>& texts);
void apply_core_addresses(const std::vector<std::string>& texts, Settings& settings);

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

// The files that `replay` and `survey` read.
void declare_captures(Command& command, std::vector<std::string>& paths);
// Whether writing to `output` would destroy one of these.
bool is_one_of(const std::string& output, const std::vector<std::string>& inputs);

}  // namespace sosgate::cli
