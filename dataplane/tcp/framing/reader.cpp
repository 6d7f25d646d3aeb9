#include "dataplane/tcp/framing/reader.h"

#include "dataplane/tcp/editing/settling.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/editing/stream_editor.h"
#include "dataplane/tcp/framing/application.h"
#include "dataplane/tcp/framing/content_length.h"
#include "dataplane/tcp/framing/reassembly.h"

namespace sosgate::tcp {
namespace {

using Stage = Reassembly::Stage;

// The end of a body whose length was too short, with the next request line behind it, reads as an unknown method.
bool hides_a_method(std::string_view bytes) {
  const size_t space = bytes.find(' ');
  return !sip::has_known_opening(bytes) && sip::find_start_line(bytes, space) < space;
}

class SegmentReader {
 public:
  SegmentReader(const Flow& flow, RxSegment& rx, const Envelope& envelope)
      : flow_(flow),
        rx_(rx),
        envelope_(envelope),
        stream_(flow.stream()),
        framer_(stream_.framer),
        inspector_(flow.context().inspector),
        rest_(after(rx.segment.payload, stream_.next - rx.segment.seq)) {}

  // False, with the stream as it was, if the segment starts a message to hold and turns out to be damaged.
  bool read() {
    const Seq first = stream_.next;
    const sip::Framer framer_before = framer_;
    if (follow_suspect_body(flow_, rest_)) {
      advance(rest_.size());
    }
    while (!rest_.empty()) {
      if (is_damaged_) {
        stream_.next = first;
        framer_ = framer_before;
        return false;
      }
      if (!framer_.is_in_message()) {
        read_between_messages();
      } else if (is_reassembling()) {
        continue_reassembly();
      } else {
        advance(consume());
      }
    }
    return true;
  }

 private:
  bool is_reassembling() const { return flow_.is_busy() && flow_.busy().reassembly.stage != Stage::none; }

  void advance(size_t count) {
    stream_.next = stream_.next + count;
    rest_.remove_prefix(count);
  }

  // The message ends early, and leaves the framer lost, if its Content-Length cannot be right.
  size_t consume() {
    const size_t head = framer_.consume_head(rest_);
    const std::string_view body = after(rest_, head);
    const size_t swallowed = framer_.body_left() != 0 ? find_swallowed_message(flow_, rx_, body) : npos;
    if (swallowed != npos) {
      framer_.lose();
    }
    const size_t count = head + (swallowed != npos ? swallowed : framer_.consume_body(body.size()));
    if (framer_.is_lost() || (framer_.is_between_messages() && !framer_.saw_length())) {
      flow_.context().counters.add(Counter::tcp_bad_length, is_taken_for_sip(flow_) ? 1 : 0);
    }
    return count;
  }

  void lose_framing(bool follows_message) {
    if (!is_taken_for_sip(flow_)) {
      flow_.connection.application = Application::other;
    } else if (!framer_.is_lost()) {
      flow_.resources.count(Counter::tcp_framing_lost);
      flow_.context().counters.add(Counter::tcp_bad_length, follows_message ? 1 : 0);
    }
    framer_.lose();
  }

  void note_start_line(std::string_view opening) {
    if (flow_.connection.application != Application::sip && opens_with_sip(opening)) {
      flow_.connection.application = Application::sip;
    }
  }

  Inspection inspect_opening(std::string_view opening) {
    if (hides_a_method(opening)) {
      return Inspection::not_sip;
    }
    return flow_.context().mode == Mode::bypass ? Inspection::none : inspector_.inspection_of(opening, envelope_);
  }

  void read_between_messages() {
    if (flow_.is_busy()) {
      place_answers(flow_);
    }
    advance(flow_.connection.is_opaque() ? rest_.size() : framer_.find_message(rest_));
    if (rest_.empty()) {
      return;
    }
    const Inspection inspection = inspect_opening(rest_);
    // In a capture, checksums are often wrong only because the sender left them to its NIC.
    is_damaged_ = (inspection >= Inspection::undecided || should_settle(flow_)) &&
                  rx_.rx_frames.permission == Permission::edit && flow_.is_on_wire() && !rx_.has_valid_checksum();
    if (is_damaged_) {
      return;
    }
    if (inspection != Inspection::not_sip) {
      begin_message(inspection);
      return;
    }
    advance(framer_.is_lost() ? 1 : 0);
    lose_framing(framer_.saw_length());
  }

  void begin_message(Inspection inspection) {
    // After a gap, what is found in the middle of a segment may be text in a body. It is reported and left alone.
    bool is_sure = !framer_.is_lost() && !stream_.may_be_in_body;
    if (!is_sure && sip::filler_size(rx_.segment.payload) == static_cast<size_t>(stream_.next - rx_.segment.seq)) {
      is_sure = true;
      stream_.may_be_in_body = false;
    }
    note_start_line(rest_);
    flow_.resources.count(Counter::sip_messages);
    if (flow_.connection.is_unlisted) {
      flow_.context().note_unlisted(rest_, envelope_);
    }
    framer_.begin_message();
    const std::string_view bytes = before(rest_, consume());
    const Seq start = stream_.next;
    const Permission permission = is_sure && !framer_.is_lost() ? rx_.rx_frames.permission : Permission::read;
    const bool settles = permission == Permission::edit && should_settle(flow_) && can_withhold(flow_, start);
    if (inspection == Inspection::none && !settles) {
      advance(bytes.size());
      return;
    }
    if (!framer_.is_in_message()) {
      advance(bytes.size());
      StreamEditor editor{flow_, rx_, start, permission};
      if (inspection != Inspection::none) {
        editor.inspect(bytes, envelope_);
      }
      if (settles) {
        editor.settle(bytes);
      }
      return;
    }
    if (flow_.is_busy()) {
      relay_waiting(flow_);
    }
    if (begin_reassembly(flow_, rx_, inspection, permission, settles)) {
      extend_reassembly(flow_, bytes);
    } else {
      report_requests(flow_.context(), bytes, envelope_);
    }
    advance(bytes.size());
  }

  // False if the bytes have turned out not to be SIP.
  bool decide_inspection(Reassembly& reassembly) {
    note_start_line(reassembly.bytes.view());
    const Inspection inspection = reassembly.inspection = inspect_opening(reassembly.bytes.view());
    const bool is_end_of_body = hides_a_method(reassembly.bytes.view());
    if (inspection == Inspection::not_sip) {
      drop_reassembly(flow_);
      lose_framing(is_end_of_body);
    } else if (inspection == Inspection::none && !reassembly.settles) {
      drop_reassembly(flow_);
    } else if (inspection == Inspection::copy && !reassembly.settles) {
      release_reassembly(flow_);
    }
    return inspection != Inspection::not_sip;
  }

  void continue_reassembly() {
    Reassembly& reassembly = flow_.busy().reassembly;
    if (rx_.rx_frames.permission < reassembly.permission) {
      release_reassembly(flow_);
    }
    const size_t count = consume();
    if (framer_.is_lost()) {
      release_reassembly(flow_);
    }
    if (is_reassembling()) {
      extend_reassembly(flow_, before(rest_, count));
    }
    if (is_reassembling() && reassembly.inspection == Inspection::undecided && !decide_inspection(reassembly)) {
      return;  // These bytes are searched again: a message may start among them.
    }
    advance(count);
    if (is_reassembling() && !framer_.is_in_message()) {
      finish_reassembly(flow_, rx_);
    }
  }

  const Flow& flow_;
  RxSegment& rx_;
  const Envelope& envelope_;
  Stream& stream_;
  sip::Framer& framer_;
  Inspector& inspector_;
  std::string_view rest_;
  bool is_damaged_ = false;
};

// True if the segment has been queued.
bool wait_with_reassembly(const Flow& flow, RxSegment& rx, Delivery delivery) {
  constexpr size_t max_waiting = 64;
  BusyStream& busy = flow.busy();
  // Earlier messages in the segment must not wait for a candidate, and a sender that repeats itself is waiting for us.
  const Reassembly& reassembly = busy.reassembly;
  const bool is_candidate = reassembly.inspection == Inspection::hold && !flow.context().is_draining;
  const bool delays_others = rx.segment.seq < reassembly.start && reassembly.permission == Permission::edit &&
                             (is_candidate || reassembly.settles);
  QueuedSegment* queued = delays_others || delivery == Delivery::repeated || busy.waiting.size() == max_waiting
                              ? nullptr
                              : queue_segment(flow, rx, true);
  if (queued == nullptr) {
    own_reassembly(flow);
    return false;
  }
  busy.delayed_ack_at = busy.waiting.empty() ? flow.now() + ack_delay : busy.delayed_ack_at;
  busy.waiting.push_back(*queued);
  return true;
}

}  // namespace

void read_in_order(const Flow& flow, RxSegment& rx, const Envelope& envelope, Delivery delivery) {
  Stream& stream = flow.stream();
  const Segment& segment = rx.segment;
  // The receiver would drop a damaged segment too. Dropped here, its retransmission can still be read and edited.
  const bool is_at_stake = flow.is_busy() && (flow.busy().reassembly.is_held() || !flow.busy().answers.empty());
  if ((is_at_stake && rx.rx_frames.form != RxFrames::Form::sealed && !rx.has_valid_checksum()) ||
      !SegmentReader{flow, rx, envelope}.read()) {
    flow.resources.count(Counter::tcp_corrupt);
    flow.context().tx.absorb(rx.rx_frames.frames);
    return;
  }
  if (segment.has(flag::fin)) {
    if (flow.is_busy()) {
      abandon_reassembly(flow);
      drop_suspect_body(flow);
      place_answers(flow);
      drop_answers(flow);
    }
    stream.saw_fin = true;
    stream.next = segment.end();
  }
  if (flow.is_busy()) {
    if (flow.busy().reassembly.stage == Stage::waiting && wait_with_reassembly(flow, rx, delivery)) {
      return;
    }
    relay_waiting(flow);
  }
  relay(flow, rx, delivery);
}

}  // namespace sosgate::tcp
