// sosgate run: forwards between two ports, or observes one.
#include <fmt/core.h>

#include <csignal>

#include "cli/commands.h"
#include "cli/wire_options.h"
#include "control/event_format.h"
#include "control/ledger_path.h"
#include "dataplane/live_engine.h"

namespace sosgate::cli {
namespace {

struct RunArguments {
  std::string access;
  std::optional<std::string> core;
  WireOptions wire;
  std::optional<uint64_t> workers;
};

class EventPrinter final : public Observer {
 public:
  void verdict(const VerdictEvent& event) override { fmt::print("{}\n", event_line(event)); }
  void call_ended(const CallRecord& record) override { fmt::print("{}\n", record_line(record)); }
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}
};

int run_on_ports(const RunArguments& arguments) {
  Settings settings;
  settings.access_port = arguments.access;
  settings.core_port = arguments.core.value_or("");
  settings.workers = arguments.workers.value_or(1);
  settings.ledger_path = ledger_path(settings, std::nullopt);
  arguments.wire.apply(settings);

  sigset_t stop;
  sigemptyset(&stop);
  sigaddset(&stop, SIGINT);
  sigaddset(&stop, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stop, nullptr);

  LiveEngine engine{settings, policy_or_fail(arguments.wire.policy),
                    arguments.wire.observe ? Mode::observe : Mode::enforce};
  engine.start();
  fmt::print("sosgate ready\n");
  EventPrinter printer;
  for (const timespec pause{0, 10'000'000}; sigtimedwait(&stop, nullptr, &pause) < 0; std::fflush(stdout)) {
    engine.drain(printer);
  }
  engine.stop(printer);
  for (const CounterInfo& info : counter_table) {
    if (const uint64_t count = engine.total(info.counter); count != 0) {
      fmt::print(stderr, "{} {}\n", info.name, count);
    }
  }
  return exit_done;
}

}  // namespace

void declare_run(Command& root) {
  Command command = root.add("run", "Forward between two ports, or observe one");
  auto& arguments = command.runs(run_on_ports);
  command.argument("--access", "PORT", arguments.access,
                   "Toward the phones: a PCI address, an interface or a DPDK vdev");
  command.argument("--core", "PORT", arguments.core, "Toward the core; without it, --access is a mirror port");
  arguments.wire.declare(command);
  command.number("--workers", arguments.workers, 1, 64, "How many; each takes a queue of each port");
}

}  // namespace sosgate::cli
