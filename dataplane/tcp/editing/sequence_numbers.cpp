#include "dataplane/tcp/editing/sequence_numbers.h"

#include <bit>

#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

template <class Holds>
const Splice* last_splice_before(const Flow& flow, Holds holds) {
  return flow.is_busy() ? flow.busy().splices.last_before(holds) : nullptr;
}

// Whether all that stands between the sender and an acknowledgement of the bytes that we own is time.
bool owns_next_bytes(const Flow& flow) {
  const BusyStream& busy = flow.busy();
  return busy.reassembly.stage == Reassembly::Stage::owned && busy.splices.empty() &&
         flow.stream().acked - flow.history().shift >= busy.reassembly.start;
}

// The receiver's window has grown to suit the bytes that it gets. A distant sender also needs room for those that will
// be removed, and its last round trip says how many those are. If it is wrong, a receiver that stalls drops the rest.
size_t room_for_removals(const Flow& flow) {
  constexpr uint32_t least_window = 16384;  // A receiver that offers less is falling behind.
  const bool keeps_up = flow.connection.saw_handshake() ? flow.window() >= least_window : flow.window() != 0;
  return keeps_up ? flow.busy().removals.total(flow.now(), round_trip(flow.reverse())) : 0;
}

// The window ends where the receiver's does. Bytes that were removed and are not yet acknowledged take no room in it.
size_t window_for(const Flow& flow, Seq ack) {
  const Stream& stream = flow.stream();
  if (flow.connection.saw_handshake()) {
    const int32_t room = to_input(flow, stream.acked + flow.window(), Round::down) - ack;
    return ((flow.busy().splices.empty() ? flow.window() : std::max(room, 0)) + room_for_removals(flow)) >>
           flow.history().scale;
  }
  // The scale is unknown. It is taken to be the least with which the window is 32 kB or more, as nearly all are.
  const int32_t removed = static_cast<int32_t>(flow.history().shift) - shift_at(flow, stream.next);
  const size_t more = stream.window != 0 ? std::max(removed, 0) + room_for_removals(flow) : 0;
  return stream.window + (more >> std::countl_zero(stream.window));
}

}  // namespace

Seq to_output(const Flow& flow, Seq input) {
  const Splice* last = last_splice_before(flow, [&](const Splice& each) { return each.in_begin > input; });
  if (last == nullptr) {
    return input + flow.history().shift;
  }
  return input >= last->in_end ? last->out_end() + (input - last->in_end) : last->out_begin;
}

Seq to_input(const Flow& flow, Seq output, Round round) {
  // Removed bytes count as received with what comes before them, and as part of a range that starts there.
  const Splice* last = last_splice_before(flow, [&](const Splice& each) {
    return output < each.out_begin || (output == each.out_begin && (round == Round::up || !each.is_removal()));
  });
  if (last == nullptr) {
    return output - flow.history().shift;
  }
  if (output < last->out_end()) {
    return round == Round::up ? last->in_end : last->in_begin;
  }
  return last->in_end + (output - last->out_end());
}

int32_t shift_at(const Flow& flow, Seq input) { return to_output(flow, input) - input; }

Seq limit_to_window(const Flow& flow, Seq output) {
  const Stream& stream = flow.stream();
  // Without the scale, the window is taken as it stands only once the receiver shows that it is getting nowhere.
  const bool is_stuck = stream.window == 0 || (flow.is_busy() && flow.busy().repeated_acks != 0);
  const bool is_known = flow.is_on_wire() && stream.saw_ack && !is_way_back_in_doubt(flow) &&
                        (flow.connection.saw_handshake() || is_stuck);
  return is_known ? std::min(output, stream.acked + flow.window()) : output;
}

Seq next_to_send(const Flow& flow) {
  if (const Splice* unsent = flow.is_busy() ? flow.busy().splices.first_unsent() : nullptr) {
    return unsent->out_begin + unsent->sent;
  }
  const Stream& stream = flow.stream();
  const bool is_held = flow.is_busy() && flow.busy().reassembly.is_held();
  return to_output(flow, is_held ? flow.busy().reassembly.start : std::max(stream.next, flow.history().high));
}

bool should_throttle(const Flow& flow) {
  // With an open window they only wait for the next round trip.
  const size_t max_backlog = flow.reverse().stream().window == 0 ? 64 : 1024;
  const BusyStream& back = flow.reverse().busy();
  return back.splices.unsent() + back.answers.size() >= max_backlog;
}

Time ack_due_at(const Flow& flow) {
  BusyStream& busy = flow.busy();
  if (owns_next_bytes(flow)) {
    return busy.reassembly.extended_at + round_trip(flow);
  }
  const bool is_at_removal = !busy.splices.empty() && busy.splices.front().is_removal() &&
                             flow.stream().acked == busy.splices.front().out_begin;
  return is_at_removal ? busy.splices.front().sent_at + round_trip(flow) : never;
}

Feedback feedback_for(const Flow& flow) {
  const Stream& stream = flow.stream();
  BusyStream& busy = flow.busy();
  Seq ack = stream.acked - flow.history().shift;
  if (!busy.splices.empty()) {
    ack = std::min(ack, busy.splices.front().in_begin);
  } else if (ack_due_at(flow) <= flow.now()) {
    ack = stream.next;
  }
  ack = std::max(ack, busy.told);
  return {ack, static_cast<uint16_t>(should_throttle(flow) ? 0 : std::min<size_t>(window_for(flow, ack), UINT16_MAX))};
}

size_t translate_sack(const Flow& flow, std::span<char> blocks, Seq ack) {
  size_t kept = 0;
  for (size_t at = 0; at < blocks.size(); at += 8) {
    const Seq left = to_input(flow, {get32(&blocks[at])}, Round::up);
    const Seq right = to_input(flow, {get32(&blocks[at + 4])}, Round::down);
    // A block at or below the acknowledgement reports our own bytes, or a duplicate in a numbering that is gone.
    if (left > ack && right > left) {
      put32(&blocks[kept], left.value);
      put32(&blocks[kept + 4], right.value);
      kept += 8;
    }
  }
  return kept;
}

}  // namespace sosgate::tcp
