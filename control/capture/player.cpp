#include "control/capture/player.h"

#include <fmt/core.h>

#include "classifier/base/burst_mask.h"
#include "control/capture/fragment_lookahead.h"
#include "control/capture/read_progress.h"
#include "dataplane/ip/fragment_terms.h"

namespace sosgate {
namespace {

class Player {
 public:
  Player(MemoryEngine& engine, Observer& observer, const PlayOptions& options)
      : engine_(engine), observer_(observer), options_(options) {}

  // False if the frame is too large for the pipeline.
  bool push(const CapturedFrame& frame) {
    if (frame.time > stamp_ + options_.burst_span || frame.time < stamp_ || queued_ == max_queued) {
      run_queued();
    }
    if (queued_ == 0) {
      advance_clock(frame.time);
    }
    const uint32_t left_out =
        std::min(frame.cut_off, lacks_fragments - 1) | (frame.is_lone_fragment ? lacks_fragments : 0);
    if (engine_.inject(Side::access, frame.bytes, left_out)) {
      ++queued_;
      // Whoever watches a pipe must not have to wait for the next frame.
      if (options_.burst_span == Duration{}) {
        run_queued();
      }
      return true;
    }
    run_queued();
    if (options_.writer != nullptr) {
      options_.writer->write(frame);
    }
    return false;
  }

  void finish() {
    run_queued();
    engine_.finish(now_, observer_);
    turn();
  }

 private:
  static constexpr size_t max_queued = 32;  // They all get the time of the first.

  // Merged captures step back in time, which the pipeline's clock must not. A turn runs its timers before its frames.
  void advance_clock(Time time) {
    stamp_ = time;
    now_ = std::max(now_, time);
    if (now_ - turned_at_ > std::chrono::milliseconds{100}) {
      turn();  // After a pause, they may need several turns.
    }
  }

  void run_queued() {
    if (std::exchange(queued_, 0) != 0) {
      turn();
    }
  }

  void turn() {
    turned_at_ = now_;
    do {
      engine_.poll(now_);
      engine_.drain(observer_);
      engine_.collect(Side::access, write_);
    } while (engine_.is_behind());
  }

  MemoryEngine& engine_;
  Observer& observer_;
  PlayOptions options_;
  MemoryEngine::Collect write_ = [this](std::string_view bytes, uint32_t cut_off) {
    if (options_.writer != nullptr) {
      options_.writer->write({stamp_, bytes, cut_off & ~lacks_fragments});
    }
  };
  Time now_;
  Time stamp_;  // The time of the first queued frame.
  Time turned_at_;
  size_t queued_ = 0;
};

}  // namespace

std::vector<std::string> Played::advice() const {
  std::vector<std::string> lines;
  if (oversized != 0) {
    lines.push_back(fmt::format("{} frames were too large to read, and passed unchanged; capture with GRO and TSO off.",
                                oversized));
  }
  if (cut_off != 0) {
    lines.push_back(fmt::format(
        "{} frames were cut off by the snap length, and not read in full; capture with tcpdump -s 0.", cut_off));
  }
  if (lone_fragments != 0) {
    lines.push_back(
        fmt::format("{} first fragments lack the rest of their datagram; capture by host, and without a port filter.",
                    lone_fragments));
  }
  return lines;
}

Played play(CaptureReader& reader, MemoryEngine& engine, Observer& observer, const PlayOptions& options) {
  Player player{engine, observer, options};
  Played played;
  FragmentLookahead lookahead{reader};
  const bool looks_ahead = engine.mode() == Mode::observe;
  for (ReadProgress progress{"frames"}; const auto frame = looks_ahead ? lookahead.next() : reader.next();) {
    played.first = played.frames == 0 ? frame->time : std::min(played.first, frame->time);
    played.last = std::max(played.last, frame->time);
    played.cut_off += frame->cut_off != 0 ? 1 : 0;
    played.lone_fragments += frame->is_lone_fragment ? 1 : 0;
    played.oversized += player.push(*frame) ? 0 : 1;
    progress.update(++played.frames, [&] { return reader.progress(); });
  }
  player.finish();
  return played;
}

}  // namespace sosgate
