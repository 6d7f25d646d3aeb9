// What the latest traffic says about the path of one direction: whether the way back crosses this wire, how long the
// round trip to the receiver is, how large a segment may be, and which link headers lead there. Whatever we send or
// hold goes by these, as the sender's own segments would.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// Brings `last_seen` up to date, and with it the age of the evidence. It comes before a segment is tracked.
inline void age_evidence(Connection& connection, uint32_t seconds) {
  if (seconds == connection.last_seen) {
    return;
  }
  for (Stream& stream : connection.streams) {
    if (stream.is_way_back_older || seconds - connection.last_seen > 1) {
      stream.way_back = stream.way_back >= WayBack::doubted ? WayBack::doubted : WayBack::unknown;
      stream.is_timed = false;
    }
    stream.is_way_back_older = true;
  }
  connection.last_seen = seconds;
}

inline void set_way_back(Stream& stream, WayBack way_back) {
  stream.way_back = way_back;
  stream.is_way_back_older = false;
}

inline bool is_way_back_in_doubt(const Flow& flow) { return flow.stream().way_back >= WayBack::unanswered; }

// Whether the segment echoes a timestamp of its receiver that we have not seen.
inline bool echoes_unseen_timestamp(const Flow& flow, const Segment& segment) {
  return segment.timestamps_at != 0 && segment.echo() > flow.reverse().stream().timestamp && segment.echo() != Seq{};
}

// Whether the receiver must answer a probe before an edit starts. A connection that is out of step depends on the way
// back already, so it gains nothing by waiting.
bool needs_probe(const Flow& flow);

// Whether an edit may start, as far as the way back goes.
bool has_way_back(const Flow& flow);

// The receiver is being sent the output up to `end`. One round trip is measured at a time.
void start_timing(const Flow& flow, Seq end);
void finish_timing(const Flow& flow, Seq ack);

// Whether to time a segment that is forwarded. A trunk that is never quiet gets no probe, so it is timed about once a
// second.
inline bool is_due_for_timing(const Flow& flow) {
  return (flow.context().is_behind && (flow.connection.is_edited || flow.stream().is_way_back_older)) ||
         (!flow.connection.saw_handshake() && flow.history().round_trip == 0);
}

// The receiver has sent a segment with this acknowledgement.
inline void hear_receiver(const Flow& flow, Seq ack) {
  set_way_back(flow.stream(), WayBack::sure);
  if (flow.stream().is_timed) [[unlikely]] {
    finish_timing(flow, ack);
  }
}

// How long the receiver takes to acknowledge a byte that leaves here. It is 0 below the resolution of our timers.
Duration round_trip(const Flow& flow);

// From a segment of this direction.
void note_segment_size(const Flow& flow, const Segment& segment);
// From an ICMP error.
void note_path_mtu(const Flow& flow, size_t mtu, size_t ip_header_size);
// The most payload in a segment of ours.
size_t segment_size(const Flow& flow);

// Takes the headers of a busy connection's packet for the frames that we make. Tells for each direction, this one
// first, whether they now go to another neighbour.
std::array<bool, 2> note_headers(const Flow& flow, const Packet& packet, PortRole port);

}  // namespace sosgate::tcp
