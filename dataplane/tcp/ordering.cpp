#include "dataplane/tcp/ordering.h"

#include "dataplane/tcp/capture.h"
#include "dataplane/tcp/emit.h"
#include "dataplane/tcp/reader.h"

namespace sosgate::tcp {
namespace {

constexpr size_t max_ahead = 1024;  // Segments of one stream.
constexpr Duration probe_timeout = 250ms;

bool is_collecting(const Flow& flow) { return flow.is_busy() && flow.lane().capture.stage != Capture::Stage::none; }

// A hole inside an ordinary body hides nothing.
bool is_harmless_gap(const Flow& flow, Seq end) {
  return !is_collecting(flow) && static_cast<uint32_t>(end - flow.stream().next) <= flow.stream().framer.body_left();
}

// The bytes went by some other way, or a capture missed them.
bool is_acknowledged_gap(const Flow& flow, Seq end) {
  return flow.stream().saw_ack && to_input(flow, flow.stream().acked, Round::down) >= end;
}

void skip_to(const Flow& flow, Seq position) {
  Stream& stream = flow.stream();
  if (!is_harmless_gap(flow, position)) {
    flow.resources.count(Counter::tcp_gap);
    stream.unread_end = position;
    stream.may_be_in_body = true;
  }
  if (is_collecting(flow)) {
    abandon_capture(flow);
    relay_waiting(flow);
  }
  stream.framer.skip(position - stream.next);
  stream.next = position;
}

void take(const Flow& flow, Piece& piece, const Envelope& envelope, Delivery delivery) {
  const Segment& segment = piece.segment;
  const Stream& stream = flow.stream();
  if (segment.seq > stream.next) {
    skip_to(flow, segment.seq);
  }
  if (segment.end() > stream.next && !stream.saw_fin) {
    read_in_order(flow, piece, envelope, delivery);
    return;
  }
  if (flow.is_busy() && flow.lane().capture.stage == Capture::Stage::waiting) {
    own_capture(flow);
    relay_waiting(flow);
  }
  if (segment.seq < stream.unread_end && stream.next - stream.unread_end < 1 << 24) {
    read_alone(flow.station(), segment.payload, envelope);
  }
  relay(flow, piece, delivery);
}

void take_first_parked(const Flow& flow) {
  Lane& lane = flow.lane();
  Parked& parked = lane.ahead.front();
  lane.ahead.pop_front();
  Piece piece = parked.piece();
  take(flow, piece, lane.envelope, Delivery::delayed);
  unpark(flow.resources, &parked);
  lane.gap_ends_at = lane.ahead.empty() ? never : flow.now() + hold_timeout;
}

bool park_ahead(const Flow& flow, Piece& piece) {
  if (!make_busy(flow, piece) || flow.lane().ahead.size() == max_ahead) {
    return false;
  }
  Lane& lane = flow.lane();
  const bool keep_frames = piece.arrival.reach == Reach::edit && !flow.connection.is_unsafe;
  auto place = lane.ahead.end();
  while (place != lane.ahead.begin() && std::prev(place)->segment.seq > piece.segment.seq) {
    --place;
  }
  const Parked* before_it = place != lane.ahead.begin() ? &*std::prev(place) : nullptr;
  if (keep_frames && before_it != nullptr && before_it->is_intact && before_it->segment.end() >= piece.segment.end()) {
    flow.station().outlet.absorb(piece.arrival.frames);  // All its bytes are waiting already.
  } else if (Parked* parked = park(flow, piece, keep_frames)) {
    lane.ahead.insert(place, *parked);
  } else {
    flow.resources.count(Counter::no_buffer);
    return false;
  }
  lane.gap_ends_at = std::min(lane.gap_ends_at, flow.now() + hold_timeout);
  if (!keep_frames) {
    relay(flow, piece, Delivery::first);
  } else if (!lane.is_probing && lane.ahead.size() >= 3) {
    acknowledge(flow);  // The receiver's duplicate acknowledgements would have told the sender of the hole.
  } else {
    lane.nudge_at = std::min(lane.nudge_at, flow.now() + nudge_delay);
  }
  return true;
}

// On a connection met in mid-stream the receiver has not been heard, so nothing could be edited. A keep-alive probe
// makes it say where it stands (RFC 9293 3.8.4), and the segment waits for that.
bool wait_for_receiver(const Flow& flow, Piece& piece, const Envelope& envelope) {
  Stream& stream = flow.stream();
  if (stream.was_probed || piece.arrival.reach != Reach::edit || flow.connection.is_unsafe ||
      flow.station().attachment != Attachment::wire || stream.framer.is_in_message() ||
      flow.station().gate.need(piece.segment.payload, envelope) < Need::more || !make_busy(flow, piece)) {
    return false;
  }
  stream.was_probed = true;
  Lane& lane = flow.lane();
  lane.is_probing = true;
  lane.is_probing = park_ahead(flow, piece);
  if (lane.is_probing) {
    lane.gap_ends_at = flow.now() + probe_timeout;
    emit(flow, {.seq = to_output(flow, stream.next) - 1});
  }
  return lane.is_probing;
}

}  // namespace

void receive(const Flow& flow, Piece& piece, const Envelope& envelope) {
  const Segment& segment = piece.segment;
  const Stream& stream = flow.stream();
  if (!stream.saw_ack && wait_for_receiver(flow, piece, envelope)) {
    return;
  }
  const bool must_wait =
      (flow.is_busy() && flow.lane().is_probing) ||
      (segment.seq > stream.next && !is_harmless_gap(flow, segment.seq) && !is_acknowledged_gap(flow, segment.seq));
  if (must_wait) {
    if (park_ahead(flow, piece)) {
      return;
    }
    if (flow.is_busy()) {
      give_up_gaps(flow);
    }
  } else if (flow.is_busy()) {
    while (!flow.lane().ahead.empty() && flow.lane().ahead.front().segment.seq < segment.seq) {
      take_first_parked(flow);
    }
  }
  take(flow, piece, envelope, segment.seq < stream.next ? Delivery::repeated : Delivery::first);
}

void read_ahead(const Flow& flow) {
  Lane& lane = flow.lane();
  lane.is_probing = lane.is_probing && !flow.stream().saw_ack;
  while (!lane.is_probing && !lane.ahead.empty()) {
    const Seq first = lane.ahead.front().segment.seq;
    if (first > flow.stream().next && !is_harmless_gap(flow, first) && !is_acknowledged_gap(flow, first)) {
      break;
    }
    take_first_parked(flow);
  }
}

void give_up_gaps(const Flow& flow) {
  Lane& lane = flow.lane();
  lane.is_probing = false;
  lane.gap_ends_at = never;
  while (!lane.ahead.empty()) {
    take_first_parked(flow);
  }
}

void let_go(const Flow& flow) {
  give_up_gaps(flow);
  abandon_capture(flow);
  relay_waiting(flow);
}

}  // namespace sosgate::tcp
