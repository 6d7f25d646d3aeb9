#include "dataplane/tcp/editing/stream_editor.h"

#include "dataplane/tcp/editing/sequence_numbers.h"
#include "dataplane/tcp/editing/settling.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {

bool can_withhold(const Flow& flow, Seq start) {
  const Stream& stream = flow.stream();
  if (flow.history().high > start || flow.connection.is_unsafe) {
    return false;
  }
  // If the way back does not cross this wire, its acknowledgements cannot be translated.
  // In a capture it may be missing, and after an edit it acknowledges the stream as it was.
  const bool is_capture = flow.context().attachment == Attachment::capture;
  if (!stream.saw_ack || (is_capture && flow.connection.is_edited)) {
    return is_capture;
  }
  // On a connection met in mid-stream, this may be a retransmission of bytes that the receiver already has.
  return has_way_back(flow) && (stream.saw_syn || to_input(flow, stream.acked, Round::down) <= start);
}

void StreamEditor::inspect(std::string_view message, const Envelope& envelope) {
  flow_.context().inspector.handle(message, envelope, *this);
  // A request that could not be answered may have been marked instead.
  if (was_refused_ && !was_edited_) {
    flow_.resources.count(flow_.context().is_draining ? Counter::tcp_draining : Counter::tcp_edit_unsafe);
  }
}

void StreamEditor::settle(std::string_view message) {
  if (was_edited_ || permission_ != Permission::edit) {
    return;
  }
  const auto respelled = respell_to_settle(flow_, start_, message);
  if (respelled && rx_.has_valid_checksum() && can_splice() && splice(*respelled, dscp_)) {
    flow_.resources.count(Counter::tcp_respelled);
  }
}

bool StreamEditor::can_splice() { return can_withhold(flow_, start_) && make_busy(flow_, rx_) && can_edit(flow_); }

Permission StreamEditor::permission() {
  if (flow_.context().mode != Mode::enforce) {
    return Permission::read;  // Settling goes on in every mode.
  }
  if (std::exchange(checked_, true) || rx_.rx_frames.permission == Permission::read) {
    return permission_ = std::min(permission_, rx_.rx_frames.permission);
  }
  if (permission_ == Permission::edit && !rx_.has_valid_checksum()) {
    flow_.resources.count(Counter::bad_checksum);
    permission_ = Permission::read;
  } else if (permission_ == Permission::read || (permission_ == Permission::edit && !can_splice())) {
    refuse();
    permission_ = Permission::read;
  }
  return permission_;
}

bool StreamEditor::refuse() {
  was_refused_ = true;
  return false;
}

void StreamEditor::expedite() {
  rx_.rx_frames.urgency = Urgency::emergency;
  if (flow_.is_busy()) {
    for (QueuedSegment& queued : flow_.busy().waiting) {
      queued.rx_frames.urgency = Urgency::emergency;
    }
  }
}

void StreamEditor::set_dscp(Dscp dscp) {
  dscp_ = dscp;
  rx_.rx_frames.set_dscp(dscp);
  if (flow_.is_busy()) {
    for (const QueuedSegment& queued : flow_.busy().waiting) {
      queued.rx_frames.set_dscp(dscp);
    }
    if (Splice* spare = flow_.busy().reassembly.spare) {
      spare->dscp = dscp;
    }
  }
}

bool StreamEditor::splice(std::string_view bytes, std::optional<Dscp> dscp) {
  Splice* made = make_splice(flow_, bytes, dscp);
  if (made != nullptr) {
    add_splice(flow_, *made, start_, flow_.stream().next);
    was_edited_ = true;
  }
  return made != nullptr;
}

bool StreamEditor::replace(std::string_view message, std::optional<Dscp> dscp) {
  message = respell_to_settle(flow_, start_, message).value_or(message);
  if (flow_.context().is_draining && would_shift(flow_, start_, message.size())) {
    return refuse();
  }
  if (!splice(message, dscp)) {
    return false;
  }
  flow_.resources.count(Counter::tcp_edits);
  return true;
}

bool StreamEditor::absorb() {
  // Without a Content-Length there may be a body, which would be left behind in the stream.
  return flow_.stream().framer.saw_length() ? replace({}, std::nullopt) : refuse();
}

bool StreamEditor::keep_flow(size_t slot) {
  const Connection& connection = flow_.connection;
  flow_.context().kept_flows[slot] = {.envelope = flow_.busy().envelope,
                                      .onward = flow_.busy().headers,
                                      .back = flow_.reverse().busy().headers,
                                      .connection_hash = connection.hash,
                                      .scope = connection.key.scope};
  return true;
}

bool StreamEditor::answer(std::string_view response, uint16_t /*port*/, Dscp dscp) {
  const Flow back = flow_.reverse();
  if (flow_.context().is_draining || !can_take_answer(back)) {
    return refuse();
  }
  Splice* made = make_splice(back, respell_own(back, response), dscp);
  if (made == nullptr) {
    return false;
  }
  if (!absorb()) {
    flow_.resources.splices.destroy(made);
    return false;
  }
  back.busy().answers.push_back(*made);
  flow_.resources.count(Counter::tcp_edits);
  return true;
}

}  // namespace sosgate::tcp
