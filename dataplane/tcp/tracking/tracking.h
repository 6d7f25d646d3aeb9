// Learns from each segment's header where both streams stand.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// Whether this SYN or SYN-ACK starts a new connection on the addresses and ports of the one that we know.
bool starts_afresh(const Flow& flow, const Segment& segment);

void track_syn(const Flow& flow, const Segment& segment);

// For every other segment. False if it is so far from the stream that it cannot belong to it.
bool track(const Flow& flow, const Segment& segment);

// The stream goes on with a message that starts here, wherever it stood before.
void resume_at_message(const Flow& flow, Seq start);

// The parts of track() which the fast path shares. `flow` is the segment's own direction.
inline void track_timestamps(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  if (segment.timestamps_at == 0) {
    return;
  }
  stream.timestamp = stream.has_timestamps ? std::max(stream.timestamp, segment.timestamp()) : segment.timestamp();
  stream.has_timestamps = true;
  if (Stream& back = flow.reverse().stream(); !back.has_timestamps) {
    back.timestamp = {get32(&segment.header[segment.timestamps_at + 4])};
  }
}

inline void track_segment_size(const Flow& flow, const Segment& segment) {
  if (!flow.reverse().stream().saw_syn) {
    flow.history().mss = std::max(flow.history().mss, static_cast<uint16_t>(segment.payload.size()));
  }
}

}  // namespace sosgate::tcp
