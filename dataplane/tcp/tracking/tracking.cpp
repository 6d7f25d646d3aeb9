#include "dataplane/tcp/tracking/tracking.h"

#include "dataplane/tcp/editing/relay.h"
#include "dataplane/tcp/editing/sequence_numbers.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/framing/content_length.h"
#include "dataplane/tcp/framing/reassembly.h"

namespace sosgate::tcp {
namespace {

void place_at(const Flow& flow, Seq position) {
  Stream& stream = flow.stream();
  stream.next = flow.history().high = flow.history().unread_end = position;
  flow.history().floor = position - (1U << 29);
  stream.may_be_in_body = true;
  if (!stream.saw_ack) {
    stream.acked = position + flow.history().shift;
  }
  if (flow.is_busy()) {
    flow.busy().told = std::min(stream.acked - flow.history().shift, position);
  }
}

// For a stream whose SYN we missed. Keep-alives leave it as good as silent, and so at a message boundary.
void pick_up(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  stream.is_placed = sip::filler_size(segment.payload) != segment.payload.size();
  // Data a little past where the stream was last known to stand has overtaken what comes before it.
  const int32_t ahead = segment.seq - stream.next;
  if (!stream.is_placed || !stream.saw_ack || ahead <= 0 || ahead > UINT16_MAX) {
    place_at(flow, segment.seq);
  }
}

void start_after_syn(const Flow& flow, Seq syn) {
  Stream& stream = flow.stream();
  place_at(flow, syn + 1);
  flow.history().syn = syn;
  stream.saw_segment = stream.is_placed = true;
  stream.may_be_in_body = false;
  stream.framer.start_stream();
}

// The receiver acknowledges more than it was sent.
Seq limit_acknowledgement(const Flow& flow, Seq ack) {
  const BusyStream& busy = flow.busy();
  if (busy.splices.empty() && !busy.reassembly.is_held()) {
    return ack;
  }
  const bool is_waiting = busy.reassembly.stage == Reassembly::Stage::waiting;
  if (ack > next_to_send(flow) &&
      (flow.is_on_wire() ? busy.reassembly.is_held() : is_waiting && !flow.stream().saw_syn)) {
    release_reassembly(flow);  // It had these bytes before we met the connection, or while we were bypassed.
    relay_waiting(flow);
  }
  return std::min(ack, next_to_send(flow));
}

// Bytes have gone round us, so the stream is picked up again where its receiver stands.
void notice_bypass(const Flow& flow, Seq ack) {
  Stream& stream = flow.stream();
  if (!flow.is_on_wire() || !stream.is_placed || stream.saw_fin || flow.history().shift != 0 ||
      ack <= std::max(stream.next, flow.history().high)) {
    return;
  }
  if (flow.is_busy()) {
    const BusyStream& busy = flow.busy();
    if (!busy.splices.empty() || !busy.ahead.empty()) {
      return;
    }
    abandon_reassembly(flow);
    relay_waiting(flow);
    if (!busy.splices.empty()) {
      return;
    }
    drop_suspect_body(flow);
  }
  flow.context().counters.add(Counter::tcp_gap, flow.connection.application == Application::sip ? 1 : 0);
  stream.is_placed = stream.has_timestamps = false;
  stream.framer.lose();
  place_at(flow, ack);
}

// The segment may show that its sender has had segments which we did not see. Once, they may have come through a bypass
// switch that has since put us back.
void watch_way_back(const Flow& flow, const Segment& segment) {
  const Flow back = flow.reverse();
  if (!flow.is_on_wire() || !back.stream().saw_ack) {
    return;
  }
  const bool echoes_unseen = echoes_unseen_timestamp(flow, segment);
  if (echoes_unseen || (segment.ack > back.stream().acked && segment.ack > next_to_send(back) &&
                        segment.ack > to_output(back, back.stream().next))) {
    set_way_back(flow.stream(), flow.stream().way_back >= WayBack::doubted ? WayBack::missing : WayBack::doubted);
  }
  if (flow.is_busy()) {
    flow.busy().has_sender_spoken = flow.busy().probing >= Probing::both && segment.timestamps_at != 0;
  }
  back.stream().timestamp = echoes_unseen ? segment.echo() : back.stream().timestamp;
}

// `flow` is the direction that the segment acknowledges.
void track_acknowledgement(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  hear_receiver(flow, segment.ack);
  const Seq ack = flow.is_busy() ? limit_acknowledgement(flow, segment.ack) : segment.ack;
  // A forged or stray acknowledgement far ahead must not stand for ever.
  const bool replaces = !stream.saw_ack || (ack < stream.acked && stream.acked > next_to_send(flow));
  if (ack < stream.acked && !replaces) {
    return;
  }
  const bool advanced = ack != stream.acked;
  const bool was_shut = stream.saw_ack && stream.window == 0;
  stream.is_ack_owed = stream.is_ack_owed || advanced || segment.window != stream.window;
  if (advanced || flow.history().repeats_first_byte) {
    flow.history().stalled_since = 0;
  }
  stream.acked = ack;
  stream.window = segment.window;
  stream.has_syn_window = false;
  if (flow.is_busy() && replaces) {
    flow.busy().told = std::min(flow.busy().told, to_input(flow, ack, Round::down));
  }
  stream.saw_ack = true;
  if (!stream.saw_segment && !stream.is_placed) {
    place_at(flow, ack - flow.history().shift);
  }
  if (flow.is_busy()) {
    on_acknowledgement(flow, segment, advanced, was_shut);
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
  if (stream.saw_syn && flow.history().syn == segment.seq) {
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
    if (stream.has_timestamps && flow.history().syn == segment.seq) {
      track_timestamps(flow, segment);
    }
    return;
  }
  start_after_syn(flow, segment.seq);
  stream.saw_syn = true;
  start_timing(flow, segment.seq + 1);
  if (!segment.payload.empty()) {  // Fast Open: the receiver may or may not take these bytes.
    flow.history().high = flow.history().high + segment.payload.size();
  }
  flow.history().offered_sack = segment.permits_sack;
  flow.history().offered_scale = segment.window_scale.has_value();
  flow.reverse().history().scale = segment.window_scale.value_or(0);
  flow.reverse().history().mss = segment.mss;
  back.window = segment.window;
  back.has_syn_window = true;
  flow.connection.is_unsafe = flow.connection.is_unsafe || (segment.is_signed && segment.has(flag::ack));
  if (!segment.has(flag::ack)) {
    return;
  }
  if (!back.saw_syn) {
    start_after_syn(flow.reverse(), segment.ack - 1);
  }
  back.acked = segment.ack;
  back.saw_ack = true;
  hear_receiver(flow.reverse(), segment.ack);
  track_timestamps(flow, segment);
  if (!flow.history().offered_scale || !flow.reverse().history().offered_scale) {
    flow.history().scale = flow.reverse().history().scale = 0;
  }
}

void resume_at_message(const Flow& flow, Seq start) {
  Stream& stream = flow.stream();
  place_at(flow, start);
  stream.is_placed = true;
  stream.may_be_in_body = stream.saw_fin = false;
  stream.framer.start_stream();
}

void track_headers(const Flow& flow, const Packet& packet, PortRole port) {
  const auto [onward_has_moved, back_has_moved] = note_headers(flow, packet, port);
  if (onward_has_moved && flow.is_on_wire()) {
    send_all_again(flow);
  }
  if (back_has_moved && flow.is_on_wire()) {
    send_all_again(flow.reverse());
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
  if (segment.has(flag::ack)) {
    watch_way_back(flow, segment);
    notice_bypass(flow.reverse(), segment.ack);
  }
  note_segment_size(flow, segment);
  track_timestamps(flow, segment);
  if (flow.is_busy() && segment.timestamps_at != 0) {
    flow.busy().echo = segment.echo();
  }
  if (segment.has(flag::ack)) {
    track_acknowledgement(flow.reverse(), segment);
  }
  return true;
}

}  // namespace sosgate::tcp
