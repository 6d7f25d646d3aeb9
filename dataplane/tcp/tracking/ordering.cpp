#include "dataplane/tcp/tracking/ordering.h"

#include "dataplane/tcp/editing/emit.h"
#include "dataplane/tcp/framing/application.h"
#include "dataplane/tcp/framing/content_length.h"
#include "dataplane/tcp/framing/reader.h"
#include "dataplane/tcp/framing/reassembly.h"
#include "dataplane/tcp/state/path.h"
#include "dataplane/tcp/tracking/probing.h"

namespace sosgate::tcp {
namespace {

constexpr size_t max_ahead = 1024;  // Segments of one stream.
// A hole that its sender has not filled by then may have gone round us, through a bypass switch.
constexpr Duration gap_probe_delay = 50ms;

bool is_collecting(const Flow& flow) {
  return flow.is_busy() && flow.busy().reassembly.stage != Reassembly::Stage::none;
}

// A hole inside an ordinary body hides nothing. On a shifted stream, though, any hole may be the sign of a bypass.
bool is_harmless_gap(const Flow& flow, Seq end) {
  return !is_collecting(flow) && (flow.history().shift == 0 || !flow.is_on_wire()) &&
         static_cast<uint32_t>(end - flow.stream().next) <= flow.stream().framer.body_left();
}

// The bytes went by some other way, or a capture missed them.
bool is_acknowledged_gap(const Flow& flow, Seq end) {
  return flow.stream().saw_ack && to_input(flow, flow.stream().acked, Round::down) >= end;
}

bool is_past_hole(const Flow& flow, Seq seq) {
  return seq > flow.stream().next && !is_harmless_gap(flow, seq) && !is_acknowledged_gap(flow, seq);
}

void skip_to(const Flow& flow, Seq position) {
  Stream& stream = flow.stream();
  if (!is_harmless_gap(flow, position)) {
    flow.context().counters.add(Counter::tcp_gap, is_taken_for_sip(flow) ? 1 : 0);
    flow.history().unread_end = position;
    stream.may_be_in_body = true;
  }
  if (is_collecting(flow)) {
    abandon_reassembly(flow);
    relay_waiting(flow);
  }
  if (flow.is_busy()) {
    drop_suspect_body(flow);
  }
  stream.framer.skip(position - stream.next);
  stream.next = position;
}

void take(const Flow& flow, RxSegment& rx, const Envelope& envelope, Delivery delivery) {
  const Segment& segment = rx.segment;
  const Stream& stream = flow.stream();
  if (segment.seq > stream.next) {
    skip_to(flow, segment.seq);
  }
  if (segment.end() > stream.next && !stream.saw_fin) {
    read_in_order(flow, rx, envelope, delivery);
    return;
  }
  if (flow.is_busy() && flow.busy().reassembly.stage == Reassembly::Stage::waiting) {
    own_reassembly(flow);
    relay_waiting(flow);
  }
  if (segment.seq < flow.history().unread_end &&
      static_cast<uint32_t>(stream.next - flow.history().unread_end) < 1 << 24) {
    report_requests(flow.context(), segment.payload, envelope);
  }
  relay(flow, rx, delivery);
}

void take_first_queued(const Flow& flow) {
  BusyStream& busy = flow.busy();
  QueuedSegment& queued = busy.ahead.front();
  busy.ahead.pop_front();
  RxSegment rx = queued.rx();
  take(flow, rx, busy.envelope, Delivery::delayed);
  free_queued(flow.resources, &queued);
  busy.gap_ends_at = busy.ahead.empty() ? never : flow.now() + hold_timeout;
  busy.probe_at = never;
}

bool queue_out_of_order(const Flow& flow, RxSegment& rx) {
  if (!make_busy(flow, rx) || flow.busy().ahead.size() == max_ahead) {
    return false;
  }
  BusyStream& busy = flow.busy();
  const bool keep_frames = rx.rx_frames.permission == Permission::edit && !flow.connection.is_unsafe;
  auto place = busy.ahead.end();
  while (place != busy.ahead.begin() && std::prev(place)->segment.seq > rx.segment.seq) {
    --place;
  }
  const QueuedSegment* before_it = place != busy.ahead.begin() ? &*std::prev(place) : nullptr;
  if (keep_frames && before_it != nullptr && before_it->is_intact && before_it->segment.end() >= rx.segment.end()) {
    flow.context().tx.absorb(rx.rx_frames.frames);  // All its bytes are waiting already.
  } else if (QueuedSegment* queued = queue_segment(flow, rx, keep_frames)) {
    busy.ahead.insert(place, *queued);
  } else {
    flow.resources.count(Counter::no_buffer);
    return false;
  }
  busy.gap_ends_at = std::min(busy.gap_ends_at, flow.now() + hold_timeout);
  if (!keep_frames) {
    relay(flow, rx, Delivery::first);
    return true;
  }
  if (flow.is_on_wire() && !busy.is_probing()) {
    busy.probe_at = std::min(busy.probe_at, flow.now() + gap_probe_delay);
  }
  // The receiver's duplicate acknowledgements would have told the sender of the hole.
  const Duration delay = std::max(round_trip(flow), busy.ahead.size() >= 3 ? Duration{} : ack_delay);
  if (delay == Duration{} && !busy.is_probing()) {
    acknowledge(flow);
  } else {
    busy.delayed_ack_at = std::min(busy.delayed_ack_at, flow.now() + delay);
  }
  return true;
}

// No edit starts unless the way back is known to cross this wire. After a restart, a shifted stream may have diverged.
// Either way the segment waits until the receiver has answered a probe.
bool wait_for_receiver(const Flow& flow, RxSegment& rx, const Envelope& envelope) {
  if (!needs_probe(flow) || (flow.is_busy() && flow.busy().is_probing()) ||
      rx.rx_frames.permission != Permission::edit || flow.connection.is_unsafe ||
      !(is_past_hole(flow, rx.segment.seq) || may_bring_edit(flow, rx.segment, envelope)) || !make_busy(flow, rx)) {
    return false;
  }
  start_probing(flow);
  if (queue_out_of_order(flow, rx)) {
    return true;
  }
  set_way_back(flow.stream(), WayBack::missing);
  give_up_gaps(flow);
  return false;
}

}  // namespace

void receive(const Flow& flow, RxSegment& rx, const Envelope& envelope) {
  const Segment& segment = rx.segment;
  const Stream& stream = flow.stream();
  if (wait_for_receiver(flow, rx, envelope)) {
    return;
  }
  const bool must_wait = (flow.is_busy() && flow.busy().is_probing()) || is_past_hole(flow, segment.seq);
  if (must_wait) {
    if (queue_out_of_order(flow, rx)) {
      return;
    }
    if (flow.is_busy()) {
      give_up_gaps(flow);
    }
  } else if (flow.is_busy()) {
    while (!flow.busy().ahead.empty() && flow.busy().ahead.front().segment.seq < segment.seq) {
      take_first_queued(flow);
    }
  }
  take(flow, rx, envelope, segment.seq < stream.next ? Delivery::repeated : Delivery::first);
}

void report_hole(const Flow& flow) {
  BusyStream& busy = flow.busy();
  if (busy.is_probing() || busy.ahead.empty() || busy.ahead.back().rx_frames.permission != Permission::edit) {
    return;
  }
  bool is_any_due = false;
  for (const QueuedSegment& queued : busy.ahead) {
    const Time due = queued.arrived_at + round_trip(flow);
    is_any_due = is_any_due || due <= flow.now();
    busy.delayed_ack_at = std::min(busy.delayed_ack_at, due > flow.now() ? due : never);
  }
  if (is_any_due) {
    acknowledge(flow);
  }
}

void read_ahead(const Flow& flow) {
  BusyStream& busy = flow.busy();
  if (busy.is_probing() && flow.stream().way_back == WayBack::sure) {
    busy.probing = Probing::none;
    busy.probe_at = never;
    busy.gap_ends_at = busy.ahead.empty() ? never : flow.now() + hold_timeout;
  }
  while (!busy.is_probing() && !busy.ahead.empty() && !is_past_hole(flow, busy.ahead.front().segment.seq)) {
    take_first_queued(flow);
  }
}

void pass_unread(const Flow& flow, const Segment& segment) {
  Stream& stream = flow.stream();
  if (segment.end() > stream.next && segment.end() != segment.seq) {
    stream.next = flow.history().high = flow.history().unread_end = segment.end();
    stream.framer.lose();
    stream.may_be_in_body = true;
  }
  stream.saw_fin = stream.saw_fin || segment.has(flag::fin);
  flow.connection.was_reset = flow.connection.was_reset || segment.has(flag::rst);
}

void give_up_gaps(const Flow& flow) {
  BusyStream& busy = flow.busy();
  if (busy.is_probing()) {
    end_unanswered_probing(flow);
  }
  busy.gap_ends_at = busy.probe_at = never;
  while (!busy.ahead.empty()) {
    take_first_queued(flow);
  }
}

void release_held(const Flow& flow) {
  give_up_gaps(flow);
  abandon_reassembly(flow);
  drop_suspect_body(flow);
  relay_waiting(flow);
}

}  // namespace sosgate::tcp
