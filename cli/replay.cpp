// sosgate replay: pushes a capture through the DPDK pipeline on the capture's own clock.
#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>

#include "cli/commands.h"
#include "cli/replay_report.h"
#include "cli/wire_options.h"
#include "control/capture_file.h"
#include "dataplane/memory_engine.h"

namespace sosgate::cli {
namespace {

struct ReplayArguments {
  std::string capture;
  WireOptions wire;
  bool json = false;
  std::optional<std::string> write;
};

// Once a second on a terminal, and every five seconds in a log. A short file shows none.
class Progress {
 public:
  Progress() = default;
  Progress(const Progress&) = delete;
  ~Progress() {
    if (is_terminal_ && was_shown_) {
      std::fputs("\r\033[K", stderr);
    }
  }

  void update(uint64_t frames, const CaptureReader& reader) {
    if (frames % 4096 != 0 || Clock::now() < next_) {
      return;
    }
    next_ = Clock::now() + std::chrono::seconds{is_terminal_ ? 1 : 5};
    was_shown_ = true;
    const auto share = reader.progress();
    fmt::print(stderr, "{} frames{}{}", frames, share ? fmt::format(", {:.0f}%", *share * 100) : "",
               is_terminal_ ? "\r" : "\n");
  }

 private:
  using Clock = std::chrono::steady_clock;
  bool is_terminal_ = isatty(STDERR_FILENO) != 0;
  bool was_shown_ = false;
  Clock::time_point next_ = Clock::now() + std::chrono::seconds{1};
};

class Replay {
 public:
  Replay(const ReplayArguments& arguments, const Settings& settings, std::shared_ptr<const Policy> policy)
      : writer_(arguments.write ? std::make_unique<CaptureWriter>(*arguments.write) : nullptr),
        report_(arguments.json),
        engine_(settings, std::move(policy), arguments.wire.observe ? Mode::observe : Mode::enforce,
                {.is_capture = true}) {}

  void push(const CapturedFrame& frame) {
    // Merged captures step back in time, which the pipeline's clock must not.
    if (frame.time > now_) {
      now_ = frame.time;
      turn(now_);
    }
    flaws_.cut_off += frame.cut_off != 0 ? 1 : 0;
    if (engine_.inject(Side::access, frame.bytes, frame.cut_off)) {
      turn(frame.time);
      return;
    }
    ++flaws_.oversized;
    if (writer_) {
      writer_->write(frame);
    }
  }

  void finish() {
    engine_.finish(now_, report_);
    turn(now_);
    if (writer_) {
      writer_->finish();
    }
    report_.print_summary(engine_, flaws_);
  }

 private:
  void turn(Time stamp) {
    do {
      engine_.poll(now_);
      engine_.drain(report_);
      engine_.collect(Side::access, [this, stamp](std::string_view bytes, uint32_t cut_off) {
        if (writer_) {
          writer_->write({stamp, bytes, cut_off});
        }
      });
    } while (engine_.is_behind());
  }

  std::unique_ptr<CaptureWriter> writer_;
  ReplayReport report_;
  MemoryEngine engine_;
  Time now_;
  CaptureFlaws flaws_;
};

int run_replay(const ReplayArguments& arguments) {
  Settings settings;
  arguments.wire.apply(settings);
  if (std::error_code ignored;
      arguments.write &&
      (arguments.write == "-" || std::filesystem::equivalent(arguments.capture, *arguments.write, ignored))) {
    throw Failure{"--write: give a file other than the capture and standard output", exit_usage};
  }
  auto policy = policy_or_fail(arguments.wire.policy);
  CaptureReader reader{arguments.capture};
  Replay replay{arguments, settings, std::move(policy)};

  uint64_t frames = 0;
  for (Progress progress; const auto frame = reader.next();) {
    replay.push(*frame);
    progress.update(++frames, reader);
  }
  replay.finish();
  if (!reader.damage().empty()) {
    fmt::print(stderr, "{}: warning: the file is truncated or damaged after frame {}, and was read up to there ({})\n",
               arguments.capture, frames, reader.damage());
  }
  return exit_done;
}

}  // namespace

void declare_replay(Command& root) {
  Command command = root.add("replay", "Push a capture through the pipeline, and show what would have happened");
  auto& arguments = command.runs(run_replay);
  command.argument("capture", "FILE", arguments.capture, "A pcap or pcapng file; - is standard input");
  arguments.wire.declare(command);
  command.flag("--json", arguments.json, "Print one JSON object for each verdict");
  command.argument("--write", "FILE", arguments.write, "Write every frame that leaves to this pcap file");
}

}  // namespace sosgate::cli
