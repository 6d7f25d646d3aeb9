#include "dataplane/tcp/framing/reassembly.h"

#include "dataplane/tcp/editing/sequence_numbers.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/editing/stream_editor.h"

namespace sosgate::tcp {
namespace {

using Stage = Reassembly::Stage;

// A copy delays nothing, so it may wait as long as a SIP transaction does.
constexpr Duration copy_timeout = 32s;

void restart_timer(const Flow& flow) {
  flow.busy().reassembly_ends_at = flow.now() + (flow.busy().reassembly.is_held() ? hold_timeout : copy_timeout);
}

// Puts the bytes that we own back into the stream.
void give_back(const Flow& flow) {
  Reassembly& reassembly = flow.busy().reassembly;
  Splice& splice = *std::exchange(reassembly.spare, nullptr);
  splice.bytes = std::move(reassembly.bytes);
  add_splice(flow, splice, reassembly.start, reassembly.start + splice.bytes.size());
  // They count as forwarded, so that a message found when garbage is searched again is not spliced a second time.
  flow.history().high = std::max(flow.history().high, splice.in_end);
}

void clear_reassembly(const Flow& flow) {
  BusyStream& busy = flow.busy();
  if (busy.reassembly.spare != nullptr) {
    flow.resources.splices.destroy(busy.reassembly.spare);
  }
  busy.reassembly = {};
  busy.reassembly_ends_at = never;
}

}  // namespace

bool begin_reassembly(const Flow& flow, RxSegment& rx, Inspection inspection, Permission permission, bool settles) {
  const Resources& resources = flow.resources;
  if (inspection == Inspection::copy && (resources.busy_connections.is_low() || resources.buffers.is_low())) {
    resources.count(Counter::no_buffer);
    return false;
  }
  if (!make_busy(flow, rx)) {
    return false;
  }
  const Seq start = flow.stream().next;
  if ((inspection == Inspection::copy && !settles) ||
      (permission == Permission::edit && !(can_withhold(flow, start) && rx.has_valid_checksum()))) {
    permission = Permission::read;
  }
  flow.busy().reassembly = {permission == Permission::read ? Stage::copying : Stage::waiting, inspection, permission,
                            settles && permission == Permission::edit, start};
  return true;
}

void extend_reassembly(const Flow& flow, std::string_view bytes) {
  Reassembly& reassembly = flow.busy().reassembly;
  const size_t size = reassembly.bytes.size() + bytes.size() + flow.stream().framer.body_left();
  if (size > sip::max_respelled_size && reassembly.settles && reassembly.inspection <= Inspection::copy) {
    release_reassembly(flow);
  }
  if (reassembly.stage == Stage::none) {
    return;
  }
  const bool is_too_large = size > sip::max_message_size;
  if (is_too_large) {
    flow.resources.count(Counter::message_too_large);
    release_reassembly(flow);
    bytes = before(bytes, sip::max_message_size - reassembly.bytes.size());
  }
  if (reassembly.stage == Stage::none) {
    return;
  }
  const bool has_room = reassembly.bytes.append(bytes, flow.resources.buffers);
  if (!has_room) {
    flow.resources.count(Counter::no_buffer);
  }
  if (is_too_large || !has_room) {
    abandon_reassembly(flow);
  } else {
    reassembly.extended_at = flow.now();
    restart_timer(flow);
  }
}

void own_reassembly(const Flow& flow) {
  Reassembly& reassembly = flow.busy().reassembly;
  // Once we have acknowledged bytes, the box cannot leave before it has delivered them.
  const bool must_stay_in_step = flow.context().is_draining && shift_at(flow, reassembly.start) == 0;
  if (reassembly.permission == Permission::edit && !must_stay_in_step && can_edit(flow)) {
    reassembly.spare = make_splice(flow, {}, std::nullopt);
  }
  if (reassembly.spare == nullptr) {
    release_reassembly(flow);
    return;
  }
  reassembly.stage = Stage::owned;
  begin_editing(flow);
}

void release_reassembly(const Flow& flow) {
  Reassembly& reassembly = flow.busy().reassembly;
  if (!reassembly.is_held()) {
    return;
  }
  if (reassembly.inspection == Inspection::none) {
    drop_reassembly(flow);
    return;
  }
  reassembly.settles = false;
  if (std::exchange(reassembly.stage, Stage::copying) == Stage::owned) {
    give_back(flow);
    if (!reassembly.bytes.append(flow.busy().splices.back().bytes.view(), flow.resources.buffers)) {
      flow.resources.count(Counter::no_buffer);
      clear_reassembly(flow);
      return;
    }
  }
  reassembly.permission = reassembly.permission == Permission::edit ? Permission::read : reassembly.permission;
  restart_timer(flow);
}

void finish_reassembly(const Flow& flow, RxSegment& rx) {
  BusyStream& busy = flow.busy();
  StreamEditor editor{flow, rx, busy.reassembly.start, busy.reassembly.permission};
  if (busy.reassembly.inspection != Inspection::none) {
    editor.inspect(busy.reassembly.bytes.view(), busy.envelope);
  }
  if (busy.reassembly.settles) {
    editor.settle(busy.reassembly.bytes.view());
  }
  if (editor.was_edited()) {
    clear_reassembly(flow);
  } else {
    drop_reassembly(flow);
  }
}

void drop_reassembly(const Flow& flow) {
  if (flow.busy().reassembly.stage == Stage::owned) {
    give_back(flow);
  }
  clear_reassembly(flow);
}

void abandon_reassembly(const Flow& flow) {
  const BusyStream& busy = flow.busy();
  const std::string_view text = busy.reassembly.bytes.view();
  const Inspection inspection = busy.reassembly.inspection;
  if (inspection == Inspection::hold ||
      (inspection != Inspection::none && (text.find("\n\r\n") != npos || text.find("\n\n") != npos))) {
    report_part(flow.context(), text, busy.envelope);
  }
  drop_reassembly(flow);
}

void report_requests(WorkerContext& context, std::string_view bytes, const Envelope& envelope) {
  sip::Framer framer;
  for (size_t at = 0; context.mode != Mode::bypass && (at = sip::find_start_line(bytes)) != npos;) {
    bytes = after(bytes, at);
    framer.begin_message();
    const std::string_view message = before(bytes, framer.consume(bytes));
    if (context.inspector.inspection_of(message, envelope) == Inspection::hold) {
      report_part(context, message, envelope);
    }
    bytes = after(bytes, message.size());
  }
}

void report_part(WorkerContext& context, std::string_view text, const Envelope& envelope) {
  if (const std::string_view lines = before(text, text.rfind('\n') + 1); !lines.empty()) {
    ReadOnlyEditor editor;
    context.inspector.handle(lines, envelope, editor);
  }
}

}  // namespace sosgate::tcp
