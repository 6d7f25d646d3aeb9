// sosgate replay: pushes a capture through the DPDK pipeline on the capture's own clock.
#include <fmt/core.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/page_file.h"
#include "cli/replay_report.h"
#include "cli/wire_options.h"

namespace sosgate::cli {
namespace {

struct ReplayArguments {
  std::vector<std::string> captures;
  WireOptions wire;
  bool json = false;
  std::optional<std::string> write;
};

void refuse_to_overwrite(const ReplayArguments& arguments) {
  if (arguments.write && (arguments.write == "-" || is_one_of(*arguments.write, arguments.captures))) {
    throw Failure{"--write: give a file other than the capture and standard output", exit_usage};
  }
}

int run_replay(const ReplayArguments& arguments) {
  Settings settings;
  arguments.wire.apply(settings);
  refuse_to_overwrite(arguments);
  const auto policy = policy_or_fail(arguments.wire.policy);
  CaptureReader reader{arguments.captures};
  const auto writer = arguments.write ? std::make_unique<CaptureWriter>(*arguments.write) : nullptr;
  if (writer) {
    keep_private(writer->descriptor());
  }
  MemoryEngine engine{settings, policy, arguments.wire.observe ? Mode::observe : Mode::enforce, {.is_capture = true}};
  keep_private(STDOUT_FILENO);
  ReplayReport report{arguments.json};

  const Played played = play(reader, engine, report, {.writer = writer.get()});
  if (writer) {
    writer->finish();
  }
  report.print_summary(engine, policy->placement, played);
  for (const std::string& warning : reader.warnings()) {
    fmt::print(stderr, "{}\n", warning);
  }
  return exit_done;
}

}  // namespace

void declare_replay(Command& root) {
  Command command = root.add("replay", "Push a capture through the pipeline, and show what would have happened");
  auto& arguments = command.runs(run_replay);
  declare_captures(command, arguments.captures);
  arguments.wire.declare(command);
  command.flag("--json", arguments.json, "Print one JSON object for each verdict");
  command.argument("--write", "FILE", arguments.write, "Write every frame that leaves to this pcap file");
}

}  // namespace sosgate::cli
