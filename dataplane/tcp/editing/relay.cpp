#include "dataplane/tcp/editing/relay.h"

#include "dataplane/tcp/editing/emit.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

bool is_stale(const Flow& flow, const Segment& segment) {
  return segment.timestamps_at != 0 && segment.timestamp() < flow.stream().timestamp;
}

// The input that the receiver must not get as it is: from the start of a message that we own.
bool is_owned(const Flow& flow, Seq begin, Seq end) {
  return flow.is_busy() && flow.busy().reassembly.stage == Reassembly::Stage::owned &&
         end > flow.busy().reassembly.start && begin < flow.stream().next;
}

auto first_splice_in(const Flow& flow, const Segment& segment) {
  return flow.busy().splices.first_that([&](const Splice& each) { return each.in_end > segment.seq; });
}

bool touches_edit(const Flow& flow, const Segment& segment) {
  if (segment.payload.empty()) {
    return false;
  }
  if (segment.seq < flow.history().floor || is_owned(flow, segment.seq, segment.data_end())) {
    return true;
  }
  if (!flow.is_busy()) {
    return false;
  }
  const auto splice = first_splice_in(flow, segment);
  return splice != flow.busy().splices.end() && splice->in_begin < segment.data_end();
}

void renumber(const Flow& flow, const Segment& segment) {
  char* header = segment.header.data();
  Seq seq = to_output(flow, segment.seq);
  if (flow.is_busy() && segment.end() == segment.seq) {
    seq = limit_to_window(flow, std::min(seq, next_to_send(flow)));
  }
  put32(header + 4, seq.value);
  if (!segment.has(flag::ack)) {
    return;
  }
  const Flow back = flow.reverse();
  const Feedback feedback =
      flow.is_busy() ? give_feedback(back) : Feedback{segment.ack - back.history().shift, segment.window};
  put32(header + 8, feedback.ack.value);
  put16(header + 14, feedback.window);
  if (const std::span<char> blocks = segment.sack_blocks(); !blocks.empty()) {
    const size_t kept = translate_sack(back, blocks, feedback.ack);
    put8(blocks.data() - 1, kept + 2);
    std::fill(kept == 0 ? blocks.data() - 2 : blocks.data() + kept, blocks.data() + blocks.size(),
              option::no_operation);
  }
}

// Sends the segment's bytes that no edit has replaced in frames of our own, with the edits in between.
void rebuild(const Flow& flow, const RxSegment& rx, Delivery delivery) {
  const Segment& segment = rx.segment;
  Stream& stream = flow.stream();
  BusyStream& busy = flow.busy();
  Seq at = flow.connection.is_edited ? std::max(segment.seq, flow.history().floor) : segment.seq;
  const auto send_up_to = [&](Seq limit) {
    if (const Seq end = std::min(limit, segment.data_end()); end > at) {
      emit(flow, {to_output(flow, at), segment.payload.substr(at - segment.seq, end - at), flag::ack | flag::psh,
                  std::nullopt, rx.rx_frames.urgency});
      flow.history().high = std::max(flow.history().high, end);
      at = end;
    }
  };
  send_new(flow, segment.seq);
  for (auto splice = first_splice_in(flow, segment);
       splice != busy.splices.end() && splice->in_begin < segment.data_end(); ++splice) {
    send_up_to(splice->in_begin);
    if (delivery == Delivery::repeated) {
      send_again(flow, *splice);
    }
    send_new(flow, splice->in_end);
    at = std::max(at, splice->in_end);
  }
  if (is_owned(flow, at, segment.data_end())) {
    send_up_to(busy.reassembly.start);
    at = std::max(at, stream.next);
    busy.reassembly.extended_at = delivery == Delivery::repeated ? Time{} : busy.reassembly.extended_at;
  }
  send_up_to(segment.data_end());

  if (segment.has(flag::fin | flag::rst)) {
    emit(flow, {.seq = to_output(flow, segment.data_end()),
                .flags = static_cast<uint8_t>(segment.flags & (flag::fin | flag::rst | flag::ack))});
  }
  // The sender has missed our acknowledgement, and so probably the answer that carried it.
  if (delivery == Delivery::repeated && segment.seq < busy.told) {
    stream.is_ack_owed = true;
    if (Splices& answers = flow.reverse().busy().splices; !answers.empty()) {
      send_again(flow.reverse(), answers.front());
    }
  }
}

// Sequence numbers compare only within half their range.
void keep_floor_in_range(const Flow& flow) {
  if (flow.stream().next - flow.history().floor > 1 << 30) {
    flow.history().floor = flow.stream().next - (1U << 29);
  }
}

// The receiver ignores the acknowledgement in a segment beyond its window.
void note_forwarded_ack(const Flow& flow, const Segment& segment) {
  const Seq seq{get32(&segment.header[4])};
  flow.reverse().stream().is_ack_owed =
      flow.connection.is_edited && flow.is_busy() && limit_to_window(flow, seq) != seq;
}

}  // namespace

void renumber_in_place(const Flow& flow, std::span<const Packet> packets) {
  keep_floor_in_range(flow);
  // A trunk stays edited for life, and is back in step for nearly all of it.
  if (!flow.is_busy() && flow.history().shift == 0 && flow.reverse().history().shift == 0) {
    flow.reverse().stream().is_ack_owed = false;
    return;
  }
  for (const Packet& packet : packets) {
    Segment segment;
    segment.parse(packet.payload);
    change_checksummed({segment.header.data(), segment.header.size()}, &segment.header[16],
                       [&] { renumber(flow, segment); });
    note_forwarded_ack(flow, segment);
  }
}

void relay(const Flow& flow, RxSegment& rx, Delivery delivery) {
  const Segment& segment = rx.segment;
  RxFrames& rx_frames = rx.rx_frames;
  const Stream& stream = flow.stream();
  const bool is_edited = flow.connection.is_edited;
  // Without a newer timestamp, the receiver would take a delayed segment for an old duplicate (RFC 7323 5.3).
  const bool refresh = delivery == Delivery::delayed && is_stale(flow, segment);

  if (rx_frames.form != RxFrames::Form::sealed && (is_edited || refresh || rx_frames.frames.empty())) {
    keep_floor_in_range(flow);
    if (rx_frames.form != RxFrames::Form::frame || (is_edited && touches_edit(flow, segment))) {
      // A new checksum must not vouch for damaged bytes. Either way the sender will try again.
      if (!rx.has_valid_checksum()) {
        flow.resources.count(Counter::tcp_corrupt);
      } else if (make_busy(flow, rx)) {
        rebuild(flow, rx, delivery);
      }
      flow.context().tx.absorb(rx_frames.frames);
      return;
    }
    if (flow.is_busy()) {
      send_new(flow, segment.seq);
    }
    change_checksummed({segment.header.data(), segment.header.size()}, &segment.header[16], [&] {
      if (is_edited) {
        renumber(flow, segment);
      }
      if (refresh) {
        put32(&segment.header[segment.timestamps_at], stream.timestamp.value);
      }
    });
  }
  if (!segment.payload.empty() && segment.data_end() > flow.history().high) {
    flow.history().high = segment.data_end();
    if (is_due_for_timing(flow)) {
      start_timing(flow, to_output(flow, segment.seq) + segment.payload.size());
    }
  }
  if (delivery != Delivery::delayed) {
    note_forwarded_ack(flow, segment);
  }
  flow.context().tx.forward(rx_frames);
}

void relay_waiting(const Flow& flow) {
  SegmentQueue& waiting = flow.busy().waiting;
  while (!waiting.empty()) {
    RxSegment rx = waiting.front().rx();
    relay(flow, rx, Delivery::delayed);
    waiting.pop_front_and_dispose([&](QueuedSegment* queued) { free_queued(flow.resources, queued); });
  }
}

}  // namespace sosgate::tcp
