// sosgate run: forwards between two ports, serves this host, or observes one port.
#include "cli/commands.h"
#include "cli/node_options.h"
#include "cli/options.h"
#include "cli/wire_options.h"
#include "control/node/service.h"

namespace sosgate::cli {
namespace {

struct RunArguments {
  NodeOptions node;
  WireOptions wire;
  std::optional<std::string> metrics;
  std::optional<std::string> control;
  std::optional<std::string> state_directory;
  std::optional<std::string> audit;
};

template <class T>
T valid_option(std::string_view option, const tl::expected<T, std::string>& parsed) {
  if (!parsed) {
    throw usage_failure(option, parsed.error());
  }
  return *parsed;
}

int run_on_ports(const RunArguments& arguments) {
  Config config = arguments.node.load();
  if (config.settings.ports().front().empty()) {
    throw usage_failure("--access",
                        "no port is given; add this option or --on, or ports.access in the file of --config");
  }
  arguments.wire.apply(config.settings);
  if (config.settings.is_on_host() && config.settings.core_addresses.empty()) {
    throw usage_failure("--core-address", "--on needs the core's addresses; add this option, or sip.core_addresses");
  }
  if (arguments.wire.observe) {
    config.mode = Mode::observe;
    config.is_mode_from_flag = true;
  }
  if (arguments.metrics) {
    config.metrics = valid_option("--metrics", parse_metrics_listener(*arguments.metrics));
  }
  if (arguments.control) {
    config.control = valid_option("--control", parse_control_listener(*arguments.control));
  }
  if (arguments.wire.policy) {
    config.policy = arguments.wire.policy;
    config.etcd.reset();
  }
  config.state_directory = arguments.state_directory ? arguments.state_directory : config.state_directory;
  config.audit.file = arguments.audit ? arguments.audit : config.audit.file;
  run_service(config);
  return exit_done;
}

}  // namespace

void declare_run(Command& root) {
  Command command = root.add("run", "Forward between two ports, serve this host, or observe one port");
  auto& arguments = command.runs(run_on_ports);
  arguments.node.declare(command);
  arguments.wire.declare(command);
  command.argument("--metrics", "HOST:PORT", arguments.metrics,
                   "Where metrics and health checks are served, or off; 127.0.0.1:9380 by default");
  command.argument("--control", "SOCKET", arguments.control,
                   std::string{"The socket for ctl, or off; by default "} + Config::default_socket);
  command.argument("--state-dir", "DIR", arguments.state_directory,
                   "Where registrations, edited TCP connections and the last good policy survive a restart");
  command.argument("--audit", "FILE", arguments.audit,
                   "Append a line of JSON for each verdict and ended call; - is standard output");
}

}  // namespace sosgate::cli
