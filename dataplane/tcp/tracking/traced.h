// Follows TCP in a capture whose sequence numbers cannot be relied on. A tracing tool makes them up around the messages
// that it has stored, and a snap length leaves a hole behind a segment that nothing will fill.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

class TracedStreams {
 public:
  // Before the segment is tracked. If it starts a message, its stream may be moved to it. False if it is a repeat that
  // is not to be read.
  bool align(const Flow& flow, const Segment& segment);

 private:
  bool is_repeat(const Flow& flow, const Segment& segment);

  // Hashes of segments that started a message. Two with one sequence number may well differ.
  ZeroedArray<uint64_t> recent_{65536, Paging::on_demand};
};

// After a segment of which the capture has only the start: its last message is read as far as it goes.
void end_partial_segment(const Flow& flow, const Segment& segment);

}  // namespace sosgate::tcp
