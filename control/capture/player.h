// Pushes the frames of a capture through the pipeline, on the capture's own clock.
#pragma once

#include <functional>

#include "control/capture/capture_reader.h"
#include "control/capture/capture_writer.h"
#include "dataplane/engine/memory_engine.h"

namespace sosgate {

// What was played, and how much of it could not be read because of how it was captured.
struct Played {
  uint64_t frames = 0;
  uint64_t oversized = 0;  // These went around the pipeline.
  uint64_t cut_off = 0;
  uint64_t lone_fragments = 0;  // Counted only when observing.
  Time first;
  Time last;

  // A sentence for each of those flaws, with its mend.
  std::vector<std::string> advice() const;
};

struct PlayOptions {
  // Frames this close in time go through as one burst, which is faster. All of them then have the first one's time.
  Duration burst_span{};
  CaptureWriter* writer = nullptr;  // Gets every frame that leaves.
};

// Shows its progress on standard error if it takes more than a second.
Played play(CaptureReader& reader, MemoryEngine& engine, Observer& observer, const PlayOptions& options);

}  // namespace sosgate
