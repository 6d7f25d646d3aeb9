// Learns from each segment's header where both streams stand.
#pragma once

#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {

// Whether this SYN or SYN-ACK starts a new connection on the addresses and ports of the one that we know.
bool starts_afresh(const Flow& flow, const Segment& segment);

void track_syn(const Flow& flow, const Segment& segment);

// For every other segment. False if it is so far from the stream that it cannot belong to it.
bool track(const Flow& flow, const Segment& segment);

// The stream goes on with a message that starts here, wherever it stood before.
void resume_at_message(const Flow& flow, Seq start);

// For each packet of a busy connection. What was sent to a neighbour that has since changed is sent again.
void track_headers(const Flow& flow, const Packet& packet, PortRole port);

// The part of track() which the fast path shares. `flow` is the segment's own direction.
inline void track_timestamps(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  if (segment.timestamps_at == 0) {
    return;
  }
  stream.timestamp = stream.has_timestamps ? std::max(stream.timestamp, segment.timestamp()) : segment.timestamp();
  stream.has_timestamps = true;
  if (Stream& back = flow.reverse().stream(); !back.has_timestamps) {
    back.timestamp = segment.echo();
  }
}

}  // namespace sosgate::tcp
