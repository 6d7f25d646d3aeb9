#include "dataplane/tcp/capture.h"

#include "dataplane/tcp/splicing.h"
#include "dataplane/tcp/stream_wire.h"

namespace sosgate::tcp {
namespace {

using Stage = Capture::Stage;

// A copy delays nothing, so it may wait as long as a SIP transaction does.
constexpr Duration copy_timeout = 32s;

void restart_timer(const Flow& flow) {
  flow.lane().capture_ends_at = flow.now() + (flow.lane().capture.is_held() ? hold_timeout : copy_timeout);
}

// Puts the bytes that we own back into the stream.
void give_back(const Flow& flow) {
  Capture& capture = flow.lane().capture;
  Splice& splice = *std::exchange(capture.spare, nullptr);
  splice.bytes = std::move(capture.bytes);
  add_splice(flow, splice, capture.start, capture.start + splice.bytes.size());
  // They count as forwarded, so that a message found when garbage is searched again is not spliced a second time.
  flow.stream().high = std::max(flow.stream().high, splice.in_end);
}

void clear_capture(const Flow& flow) {
  Lane& lane = flow.lane();
  if (lane.capture.spare != nullptr) {
    flow.resources.splices.destroy(lane.capture.spare);
  }
  lane.capture = {};
  lane.capture_ends_at = never;
}

}  // namespace

bool begin_capture(const Flow& flow, Piece& piece, Need need, Reach reach) {
  const Resources& resources = flow.resources;
  if (need == Need::read && (resources.works.is_low() || resources.buffers.is_low())) {
    resources.count(Counter::no_buffer);
    return false;
  }
  if (!make_busy(flow, piece)) {
    return false;
  }
  const Seq start = flow.stream().next;
  if (need == Need::read || (reach == Reach::edit && !(can_withhold(flow, start) && piece.has_valid_checksum()))) {
    reach = Reach::read;
  }
  flow.lane().capture = {reach == Reach::read ? Stage::copying : Stage::waiting, need, reach, start};
  return true;
}

void extend_capture(const Flow& flow, std::string_view bytes) {
  Capture& capture = flow.lane().capture;
  const bool is_too_large =
      capture.bytes.size() + bytes.size() + flow.stream().framer.body_left() > sip::max_message_size;
  if (is_too_large) {
    flow.resources.count(Counter::message_too_large);
    release_capture(flow);
    bytes = before(bytes, sip::max_message_size - capture.bytes.size());
  }
  if (capture.stage == Stage::none) {
    return;
  }
  const bool has_room = capture.bytes.append(bytes, flow.resources.buffers);
  if (!has_room) {
    flow.resources.count(Counter::no_buffer);
  }
  if (is_too_large || !has_room) {
    abandon_capture(flow);
  } else {
    restart_timer(flow);
  }
}

void own_capture(const Flow& flow) {
  Capture& capture = flow.lane().capture;
  if (capture.reach == Reach::edit && can_edit(flow)) {
    capture.spare = make_splice(flow, {}, std::nullopt);
  }
  if (capture.spare == nullptr) {
    release_capture(flow);
    return;
  }
  capture.stage = Stage::owned;
  begin_editing(flow);
}

void release_capture(const Flow& flow) {
  Capture& capture = flow.lane().capture;
  if (!capture.is_held()) {
    return;
  }
  if (std::exchange(capture.stage, Stage::copying) == Stage::owned) {
    give_back(flow);
    if (!capture.bytes.append(flow.lane().splices.back().bytes.view(), flow.resources.buffers)) {
      flow.resources.count(Counter::no_buffer);
      clear_capture(flow);
      return;
    }
  }
  capture.reach = capture.reach == Reach::edit ? Reach::read : capture.reach;
  restart_timer(flow);
}

void finish_capture(const Flow& flow, Piece& piece) {
  Lane& lane = flow.lane();
  StreamWire wire{flow, piece, lane.capture.start, lane.capture.reach};
  flow.station().gate.handle(lane.capture.bytes.view(), lane.envelope, wire);
  if (wire.was_edited()) {
    clear_capture(flow);
  } else {
    drop_capture(flow);
  }
}

void drop_capture(const Flow& flow) {
  if (flow.lane().capture.stage == Stage::owned) {
    give_back(flow);
  }
  clear_capture(flow);
}

void abandon_capture(const Flow& flow) {
  const Lane& lane = flow.lane();
  const std::string_view text = lane.capture.bytes.view();
  if (lane.capture.need == Need::hold || text.find("\n\r\n") != npos || text.find("\n\n") != npos) {
    report_part(flow.station(), text, lane.envelope);
  }
  drop_capture(flow);
}

void report_part(Station& station, std::string_view text, const Envelope& envelope) {
  if (const std::string_view lines = before(text, text.rfind('\n') + 1); !lines.empty()) {
    ReadOnlyWire wire;
    station.gate.handle(lines, envelope, wire);
  }
}

}  // namespace sosgate::tcp
