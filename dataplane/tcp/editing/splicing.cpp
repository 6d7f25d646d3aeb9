#include "dataplane/tcp/editing/splicing.h"

#include "dataplane/tcp/editing/emit.h"
#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

using namespace std::chrono_literals;

constexpr size_t fair_share = 2048;  // Of splices, for one connection while the pools are low.

Duration resend_timeout(const Flow& flow) {
  return std::min<Duration>((200ms + round_trip(flow)) * (1 << flow.busy().resends), 8s);
}

// How many of the splice's bytes lie within the receiver's window. Without the handshake the scale is unknown, so
// all are sent unless it is shut, and those that the receiver drops are sent again.
size_t within_window(const Flow& flow, const Splice& splice) {
  const Stream& stream = flow.stream();
  // In a capture, a sender that has run past the window itself shows that the acknowledgements are missing.
  const bool is_unheeded =
      flow.context().attachment == Attachment::capture && stream.next > flow.busy().told + flow.window();
  const bool is_shut = flow.is_on_wire() && stream.window == 0;
  if ((!flow.connection.saw_handshake() && !is_shut) || is_unheeded || is_way_back_in_doubt(flow)) {
    return splice.bytes.size();
  }
  return std::min<size_t>(std::max(stream.acked + flow.window() - splice.out_begin, 0), splice.bytes.size());
}

size_t acknowledged_of(const Flow& flow, const Splice& splice) {
  return std::min<size_t>(std::max(flow.stream().acked - splice.out_begin, 0), splice.sent);
}

void send_part(const Flow& flow, Splice& splice, size_t from, size_t to) {
  if (to > splice.sent) {
    start_timing(flow, splice.out_begin + to);
  }
  flow.busy().splices.note_sent(splice, to);
  splice.sent_at = flow.now();
  emit(flow,
       {splice.out_begin + from, splice.bytes.view().substr(from, to - from), flag::ack | flag::psh, splice.dscp});
}

void retire(const Flow& flow) {
  Stream& stream = flow.stream();
  Splices& splices = flow.busy().splices;
  while (!splices.empty() && splices.front().is_all_sent() && stream.acked >= splices.front().out_end() &&
         (stream.acked > splices.front().out_begin || ack_due_at(flow) <= flow.now())) {
    flow.history().shift = splices.front().out_end().value - splices.front().in_end.value;
    flow.history().floor = splices.front().in_end;
    if (const Splice& splice = splices.front(); splice.is_removal()) {
      Seq& echo = flow.reverse().busy().echo;
      echo = std::max(echo, splice.timestamp);
      flow.busy().removals.add(splice.in_end - splice.in_begin, flow.now(), round_trip(flow.reverse()));
    }
    splices.pop_front(flow.resources.splices);
    flow.busy().resends = 0;
    flow.busy().resend_at = never;
  }
}

// After a timeout or a shut window, each acknowledgement that stops short shows the next loss (RFC 6582 3.2).
void recover(const Flow& flow) {
  BusyStream& busy = flow.busy();
  const Seq acked = flow.stream().acked;
  if (!busy.recovery_end || acked >= *busy.recovery_end || busy.splices.empty()) {
    busy.recovery_end.reset();
  } else if (acked >= busy.splices.front().out_begin && flow.stream().window != 0) {
    send_again(flow, busy.splices.front());
  }
}

}  // namespace

bool is_at_boundary(const Flow& flow) {
  const Stream& stream = flow.stream();
  if (stream.is_placed) {
    return stream.framer.is_between_messages() && !stream.may_be_in_body && stream.next >= flow.history().high;
  }
  // It has been silent since we met it, and the other end has all that it ever sent.
  return stream.saw_ack && stream.acked == to_output(flow, stream.next);
}

bool can_edit(const Flow& flow) {
  Connection& connection = flow.connection;
  const BusyStream& busy = flow.busy();
  const BusyStream& back = flow.reverse().busy();
  if (connection.is_unsafe || (flow.context().is_overtaken() && is_aligned(connection)) || busy.headers.size() == 0 ||
      (busy.splices.size() + back.splices.size() + back.answers.size() >= fair_share && flow.resources.is_low())) {
    return false;
  }
  if (connection.store_slot == not_stored) {
    connection.store_slot = flow.resources.store.add(connection.key, to_seconds(flow.now()));
  }
  return connection.store_slot != not_stored;
}

Splice* make_splice(const Flow& flow, std::string_view bytes, std::optional<Dscp> dscp) {
  Resources& resources = flow.resources;
  Splice* splice = resources.splices.make();
  if (splice != nullptr && splice->bytes.append(bytes, resources.buffers)) {
    splice->dscp = dscp;
    return splice;
  }
  if (splice != nullptr) {
    resources.splices.destroy(splice);
  }
  resources.count(Counter::no_buffer);
  return nullptr;
}

void begin_editing(const Flow& flow) {
  if (!flow.connection.is_edited) {
    flow.connection.is_edited = true;
    for (const Flow& each : {flow, flow.reverse()}) {
      each.history().floor = each.stream().next - (1U << 29);
    }
  }
}

void add_splice(const Flow& flow, Splice& splice, Seq begin, Seq end) {
  begin_editing(flow);
  splice.in_begin = begin;
  splice.in_end = end;
  splice.out_begin = to_output(flow, begin);
  splice.sent_at = flow.now();
  splice.timestamp = flow.stream().timestamp;
  // In a capture the receiver may be missing, or acknowledge the stream as it was.
  Stream& stream = flow.stream();
  stream.acked = stream.saw_ack ? std::min(stream.acked, splice.out_begin) : splice.out_begin;
  flow.busy().splices.push_back(splice);
}

bool can_take_answer(const Flow& flow) {
  const Stream& stream = flow.stream();
  return !stream.saw_fin &&
         (stream.is_placed ? !stream.framer.is_lost() && !stream.may_be_in_body : is_at_boundary(flow));
}

void place_answers(const Flow& flow) {
  Answers& answers = flow.busy().answers;
  Stream& stream = flow.stream();
  // One that would take the connection out of step waits until both directions are known to cross this wire.
  const auto must_wait = [](const Flow& each) {
    return keeps_lengths(each.connection) && (each.busy().is_probing() || is_way_back_in_doubt(each));
  };
  if (answers.empty() || stream.saw_fin || must_wait(flow) || must_wait(flow.reverse()) || !is_at_boundary(flow)) {
    return;
  }
  stream.is_placed = true;
  stream.may_be_in_body = false;
  stream.framer.start_stream();
  while (!answers.empty()) {
    Splice& answer = answers.front();
    answers.pop_front();
    add_splice(flow, answer, stream.next, stream.next);
  }
}

void send_new(const Flow& flow, Seq up_to) {
  Splices& splices = flow.busy().splices;
  while (splices.first_unsent() != nullptr && splices.first_unsent()->in_end <= up_to) {
    Splice& splice = *splices.first_unsent();
    const size_t limit = within_window(flow, splice);
    if (limit <= splice.sent) {
      break;
    }
    send_part(flow, splice, splice.sent, limit);
  }
}

void send_again(const Flow& flow, Splice& splice, size_t most) {
  if (splice.is_removal()) {
    splice.sent_at = {};  // The sender is waiting for its acknowledgement.
  }
  const size_t from = acknowledged_of(flow, splice);
  const size_t size = std::min(splice.sent - from, most);
  // Each of the sender's repeated segments asks for the whole splice; once a millisecond is enough.
  if (size != 0 && flow.now() - splice.sent_at >= 1ms) {
    flow.resources.count(Counter::tcp_resends);
    send_part(flow, splice, from, from + size);
  }
}

void send_all_again(const Flow& flow) {
  constexpr size_t max_at_once = 8;
  BusyStream& busy = flow.busy();
  busy.recovery_end = next_to_send(flow);
  size_t count = 0;
  for (auto splice = busy.splices.begin(); splice != busy.splices.end() && count < max_at_once; ++splice) {
    if (!splice->is_removal()) {
      send_again(flow, *splice);
      ++count;
    }
  }
}

void on_acknowledgement(const Flow& flow, const Segment& segment, bool advanced, bool was_shut) {
  BusyStream& busy = flow.busy();
  const Stream& stream = flow.stream();
  retire(flow);
  if (advanced) {
    busy.repeated_acks = 0;
    busy.resends = 0;
    busy.resend_at = never;
  } else if (segment.payload.empty() && busy.repeated_acks < UINT8_MAX) {
    ++busy.repeated_acks;
  }
  // It may be answering a segment that it ignored, together with our acknowledgement.
  if (busy.repeated_acks == 1 && limit_to_window(flow, next_to_send(flow)) != next_to_send(flow)) {
    flow.reverse().stream().is_ack_owed = true;
  }
  // A receiver with a shut window is alive, however long it keeps it shut (RFC 9293 3.8.6.1).
  busy.resends = stream.window == 0 ? std::min<uint8_t>(busy.resends, 5) : busy.resends;
  const bool has_opened = was_shut && stream.window != 0;
  if (has_opened) {
    busy.recovery_end = next_to_send(flow);
    busy.resends = 0;
    busy.resend_at = never;
  }
  if ((advanced || has_opened) && flow.is_on_wire()) {
    recover(flow);
  }

  // The receiver has later bytes and lacks ours: fast retransmit (RFC 5681 3.2).
  if (!busy.splices.empty() && stream.acked >= busy.splices.front().out_begin && stream.acked != busy.fast_resent_at &&
      (segment.sack_size != 0 || busy.repeated_acks >= 3)) {
    busy.fast_resent_at = stream.acked;
    busy.splices.front().sent_at = {};
    send_again(flow, busy.splices.front(), segment_size(flow));
  }
}

void send_pending(const Flow& flow) {
  const std::array both{flow, flow.reverse()};
  for (const Flow& each : both) {
    place_answers(each);
    retire(each);
  }
  for (const Flow& each : both) {
    BusyStream& busy = each.busy();
    // None may overtake bytes that are waiting.
    send_new(each, busy.waiting.empty() ? each.stream().next : busy.waiting.front().segment.seq);
    if (busy.splices.empty() && busy.answers.empty()) {
      busy.resend_at = never;
    } else if (busy.resend_at == never) {
      busy.resend_at = flow.now() + resend_timeout(each);
    }
  }
  for (const Flow& each : both) {
    BusyStream& busy = each.busy();
    const Time due = ack_due_at(each);
    busy.ack_due_at = due > flow.now() ? due : never;
    if (each.stream().is_ack_owed || feedback_for(each).ack != busy.told ||
        (busy.is_throttled && !should_throttle(each))) {
      acknowledge(each);
    }
  }
}

void resend_after_timeout(const Flow& flow) {
  BusyStream& busy = flow.busy();
  ++busy.resends;
  busy.resend_at = flow.now() + resend_timeout(flow);
  send_all_again(flow);
  if (Splice* unsent = busy.splices.first_unsent();
      unsent != nullptr && unsent == &busy.splices.front() && acknowledged_of(flow, *unsent) == unsent->sent) {
    send_part(flow, *unsent, unsent->sent, unsent->sent + 1);  // A window probe.
  }
  // The sender's answer shows which neighbour its own frames go to by now.
  if (flow.is_on_wire() && flow.reverse().stream().saw_ack && flow.stream().window != 0) {
    probe_receiver(flow.reverse());
  }
}

}  // namespace sosgate::tcp
