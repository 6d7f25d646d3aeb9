// sosgate doctor: checks that the host is set up for a configuration.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "cli/node_options.h"
#include "cli/wire_options.h"
#include "control/node/host_checks.h"
#include "control/report/verdict_format.h"

namespace sosgate::cli {
namespace {

struct DoctorArguments {
  NodeOptions node;
  std::vector<std::string> core_addresses;
  std::optional<std::string> root;
  bool json = false;
};

int run_doctor(const DoctorArguments& arguments) {
  int status = exit_done;
  Config config = arguments.node.load();
  apply_core_addresses(arguments.core_addresses, config.settings);
  // Whether there is one counts for the memory.
  config.settings.connection_working_path = config.settings.is_mirror() ? "" : config.state_directory.value_or("");
  config.settings.copy_messages = config.hep.has_value();
  for (const Finding& finding : check_host(config.settings, arguments.root.value_or("/"))) {
    if (arguments.json) {
      Json json;
      json["result"] = name(finding.fitness);
      json["topic"] = finding.topic;
      json["finding"] = finding.text;
      json["mend"] = text_or_null(finding.mend);
      fmt::print("{}\n", to_line(json));
    } else {
      fmt::print("{:<8} {}: {}{}{}\n", name(finding.fitness), printable(finding.topic), printable(finding.text),
                 finding.mend.empty() ? "" : "\n         mend: ", printable(finding.mend));
    }
    status = finding.fitness == Fitness::failure ? exit_failure : status;
  }
  return status;
}

}  // namespace

void declare_doctor(Command& root) {
  Command command = root.add("doctor", "Check the host's ports, hugepages, memory and CPUs, and change nothing");
  auto& arguments = command.runs(run_doctor);
  arguments.node.declare(command);
  declare_core_addresses(command, arguments.core_addresses);
  command.argument("--root", "DIR", arguments.root, "Where the host's sys and proc are mounted, if not at /");
  command.flag("--json", arguments.json, "Print one JSON object for each finding");
}

}  // namespace sosgate::cli
