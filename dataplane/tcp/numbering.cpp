#include "dataplane/tcp/numbering.h"

namespace sosgate::tcp {
namespace {

const Splices& splices_of(const Flow& flow) {
  static const Splices none;
  return flow.is_busy() ? flow.lane().splices : none;
}

}  // namespace

Seq to_output(const Flow& flow, Seq input) {
  const Splices& splices = splices_of(flow);
  const auto last_before =
      std::find_if(splices.rbegin(), splices.rend(), [&](const Splice& each) { return each.in_begin <= input; });
  if (last_before != splices.rend()) {
    return input >= last_before->in_end ? last_before->out_end() + (input - last_before->in_end)
                                        : last_before->out_begin;
  }
  return input + flow.stream().shift;
}

Seq to_input(const Flow& flow, Seq output, Round round) {
  Seq input = output - flow.stream().shift;
  for (const Splice& splice : splices_of(flow)) {
    // Removed bytes count as received with what comes before them, and as part of a range that starts there.
    if (output < splice.out_begin || (output == splice.out_begin && (round == Round::up || splice.bytes.size() != 0))) {
      break;
    }
    if (output < splice.out_end()) {
      return round == Round::up ? splice.in_end : splice.in_begin;
    }
    input = splice.in_end + (output - splice.out_end());
  }
  return input;
}

Seq next_to_send(const Flow& flow) {
  for (const Splice& splice : splices_of(flow)) {
    if (!splice.is_all_sent()) {
      return splice.out_begin + splice.sent;
    }
  }
  const Stream& stream = flow.stream();
  const bool is_held = flow.is_busy() && flow.lane().capture.is_held();
  return to_output(flow, is_held ? flow.lane().capture.start : std::max(stream.next, stream.high));
}

bool should_throttle(const Flow& flow) {
  constexpr size_t max_backlog = 64;
  const Lane& back = flow.reverse().lane();
  return back.splices.size() + back.answers.size() >= max_backlog;
}

Feedback feedback_for(const Flow& flow) {
  const Stream& stream = flow.stream();
  const Lane& lane = flow.lane();
  Seq ack = to_input(flow, stream.acked, Round::down);
  // An acknowledgement covers all that comes before it, so we give one for held bytes only once the receiver has those.
  if (lane.capture.stage == Capture::Stage::owned && lane.splices.empty() && ack >= lane.capture.start) {
    ack = stream.next;
  }
  ack = std::max(ack, lane.told);

  uint32_t window = should_throttle(flow) ? 0 : stream.window;
  if (flow.connection.saw_handshake()) {
    if (!lane.splices.empty()) {
      const int32_t room = to_input(flow, stream.acked + stream.window, Round::down) - ack;
      window = std::min<uint32_t>(window, std::max(room, 0));
    }
    window >>= stream.scale;
  }
  return {ack, static_cast<uint16_t>(window)};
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
