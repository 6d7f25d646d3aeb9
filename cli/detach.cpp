// sosgate detach: removes what stopped processes have left in the kernel.
#include <fmt/format.h>

#include "cli/commands.h"
#include "cli/node_options.h"
#include "dataplane/kernel/attached_programs.h"

namespace sosgate::cli {
namespace {

int run_detach(const NodeOptions& options) {
  std::vector<std::string> names = options.load().settings.ports();
  std::erase(names, "");
  const Detached detached = detach_interfaces(names);
  if (detached.interfaces.empty()) {
    fmt::print("nothing is attached\n");
  } else {
    fmt::print("detached from {}\n", printable(fmt::format("{}", fmt::join(detached.interfaces, ", "))));
  }
  if (detached.out_of_step != 0) {
    fmt::print(stderr,
               "sosgate: warning: {} TCP connections were out of step, and will garble SIP; close them at one end\n",
               detached.out_of_step);
  }
  return exit_done;
}

}  // namespace

void declare_detach(Command& root) {
  Command command = root.add("detach", "Remove what stopped processes have left on these kernel interfaces, or on all");
  command.runs(run_detach).declare_ports(command);
}

}  // namespace sosgate::cli
