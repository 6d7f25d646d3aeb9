#include "dataplane/tcp/tracking.h"

#include "dataplane/tcp/capture.h"
#include "dataplane/tcp/numbering.h"
#include "dataplane/tcp/relay.h"
#include "dataplane/tcp/splicing.h"

namespace sosgate::tcp {
namespace {

void place_at(const Flow& flow, Seq position) {
  Stream& stream = flow.stream();
  stream.next = stream.high = stream.unread_end = position;
  stream.floor = position - (1U << 29);
  stream.may_be_in_body = true;
  if (!stream.saw_ack) {
    stream.acked = position + stream.shift;
  }
  if (flow.is_busy()) {
    flow.lane().told = std::min(stream.acked - stream.shift, position);
  }
}

// For a stream whose SYN we missed. Keep-alives leave it as good as silent, and so at a message boundary.
void pick_up(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  stream.is_placed = !trim(segment.payload).empty();
  // Data a little past where the stream was last known to stand has overtaken what comes before it.
  const int32_t ahead = segment.seq - stream.next;
  if (!stream.is_placed || !stream.saw_ack || ahead <= 0 || ahead > UINT16_MAX) {
    place_at(flow, segment.seq);
  }
}

void start_after_syn(const Flow& flow, Seq syn) {
  Stream& stream = flow.stream();
  place_at(flow, syn + 1);
  stream.first = syn;
  stream.saw_segment = stream.is_placed = true;
  stream.may_be_in_body = false;
  stream.framer.start_stream();
}

// The receiver acknowledges more than it was sent.
Seq limit_acknowledgement(const Flow& flow, Seq ack) {
  const Lane& lane = flow.lane();
  if (lane.splices.empty() && !lane.capture.is_held()) {
    return ack;
  }
  if (ack > next_to_send(flow) && lane.capture.stage == Capture::Stage::waiting && !flow.stream().saw_syn) {
    release_capture(flow);  // It had these bytes before we met the connection.
    relay_waiting(flow);
  }
  return std::min(ack, next_to_send(flow));
}

// `flow` is the direction that the segment acknowledges.
void track_acknowledgement(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  const Seq ack = flow.is_busy() ? limit_acknowledgement(flow, segment.ack) : segment.ack;
  // A forged or stray acknowledgement far ahead must not stand for ever.
  const bool replaces = !stream.saw_ack || (ack < stream.acked && stream.acked > next_to_send(flow));
  if (ack < stream.acked && !replaces) {
    return;
  }
  const uint32_t window = uint32_t{segment.window} << (flow.connection.saw_handshake() ? stream.scale : 0);
  const bool advanced = ack != stream.acked;
  stream.is_ack_owed = stream.is_ack_owed || advanced || window != stream.window;
  stream.acked = ack;
  stream.window = window;
  if (flow.is_busy() && replaces) {
    flow.lane().told = std::min(flow.lane().told, to_input(flow, ack, Round::down));
  }
  stream.saw_ack = true;
  if (!stream.saw_segment && !stream.is_placed) {
    place_at(flow, ack - stream.shift);
  }
  if (flow.is_busy()) {
    on_acknowledgement(flow, segment, advanced);
  }
}

void track_timestamps(const Flow& flow, const Segment& segment) {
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

}  // namespace

bool starts_afresh(const Flow& flow, const Segment& segment) {
  const Connection& connection = flow.connection;
  const Stream& stream = flow.stream();
  const Stream& back = flow.reverse().stream();
  if (connection.is_closed()) {
    return true;
  }
  if (stream.saw_syn && stream.first == segment.seq) {
    return false;
  }
  // Anyone can forge a SYN. Only the answer to one shows that the edited connection is gone.
  if (!segment.has(flag::ack)) {
    return !connection.is_edited;
  }
  return !back.saw_syn || stream.saw_segment || connection.is_edited;
}

void track_syn(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  Stream& back = flow.reverse().stream();
  if (stream.saw_segment || flow.connection.is_edited) {
    // The other end may know only the repeated SYN's timestamp, and would refuse our segments with an older one.
    if (stream.has_timestamps && stream.first == segment.seq) {
      track_timestamps(flow, segment);
    }
    return;
  }
  start_after_syn(flow, segment.seq);
  stream.saw_syn = true;
  if (!segment.payload.empty()) {  // Fast Open: the receiver may or may not take these bytes.
    stream.high = stream.high + segment.payload.size();
  }
  stream.offered_sack = segment.permits_sack;
  stream.offered_scale = segment.window_scale.has_value();
  back.scale = segment.window_scale.value_or(0);
  back.mss = segment.mss;
  back.window = segment.window;
  flow.connection.is_unsafe = flow.connection.is_unsafe || (segment.is_signed && segment.has(flag::ack));
  if (!segment.has(flag::ack)) {
    return;
  }
  if (!back.saw_syn) {
    start_after_syn(flow.reverse(), segment.ack - 1);
  }
  back.acked = segment.ack;
  back.saw_ack = true;
  track_timestamps(flow, segment);
  if (!stream.offered_scale || !back.offered_scale) {
    stream.scale = back.scale = 0;
  }
}

bool track(const Flow& flow, const Segment& segment) {
  constexpr int32_t max_distance = 1 << 24;
  Connection& connection = flow.connection;
  Stream& stream = flow.stream();
  if (!stream.is_placed) {
    pick_up(flow, segment);
  } else if (const int32_t distance = segment.seq - stream.next; distance > max_distance || distance < -max_distance) {
    return false;
  }
  stream.saw_segment = true;
  if (segment.is_signed || segment.has(flag::urg)) {
    connection.is_unsafe = true;
  }
  if (!flow.reverse().stream().saw_syn) {
    stream.mss = std::max(stream.mss, static_cast<uint16_t>(segment.payload.size()));
  }
  track_timestamps(flow, segment);
  if (segment.has(flag::ack)) {
    track_acknowledgement(flow.reverse(), segment);
  }
  return true;
}

}  // namespace sosgate::tcp
