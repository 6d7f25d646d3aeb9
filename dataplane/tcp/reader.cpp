#include "dataplane/tcp/reader.h"

#include "dataplane/tcp/capture.h"
#include "dataplane/tcp/splicing.h"
#include "dataplane/tcp/stream_wire.h"

namespace sosgate::tcp {
namespace {

using Stage = Capture::Stage;

// A record header: a content type from 20 to 23, and a version 3.x (RFC 8446 5.1).
bool looks_like_tls(std::string_view bytes) {
  return bytes.size() >= 5 && bytes[0] >= 20 && bytes[0] <= 23 && bytes[1] == 3 && get8(&bytes[2]) <= 4;
}

class SegmentReader {
 public:
  SegmentReader(const Flow& flow, Piece& piece, const Envelope& envelope)
      : flow_(flow),
        piece_(piece),
        envelope_(envelope),
        stream_(flow.stream()),
        framer_(stream_.framer),
        gate_(flow.station().gate),
        rest_(after(piece.segment.payload, stream_.next - piece.segment.seq)) {}

  // False, with the stream as it was, if the segment starts a message to hold and turns out to be damaged.
  bool read() {
    const Seq first = stream_.next;
    const sip::Framer framer_before = framer_;
    while (!rest_.empty()) {
      if (is_damaged_) {
        stream_.next = first;
        framer_ = framer_before;
        return false;
      }
      if (!framer_.is_in_message()) {
        read_between_messages();
      } else if (is_capturing()) {
        continue_capture();
      } else {
        advance(consume());
      }
    }
    return true;
  }

 private:
  bool is_capturing() const { return flow_.is_busy() && flow_.lane().capture.stage != Stage::none; }

  void advance(size_t count) {
    stream_.next = stream_.next + count;
    rest_.remove_prefix(count);
  }

  size_t consume() {
    const size_t count = framer_.consume(rest_);
    if (framer_.is_lost()) {
      flow_.resources.count(Counter::tcp_framing_lost);
    }
    return count;
  }

  void lose_framing() {
    if (!framer_.is_lost()) {
      flow_.resources.count(Counter::tcp_framing_lost);
      framer_.lose();
    }
  }

  void read_between_messages() {
    if (flow_.is_busy()) {
      place_answers(flow_);
    }
    if (looks_like_tls(rest_) && !flow_.connection.saw_sip && !flow_.connection.is_edited && !flow_.is_busy()) {
      flow_.connection.is_tls = true;
      flow_.resources.count(Counter::tls);
      advance(rest_.size());
      return;
    }
    advance(framer_.find_message(rest_));
    if (rest_.empty()) {
      return;
    }
    const Need need = flow_.station().mode == Mode::bypass ? Need::nothing : gate_.need(rest_, envelope_);
    // In a capture, checksums are often wrong only because the sender left them to its NIC.
    is_damaged_ = need >= Need::more && piece_.arrival.reach == Reach::edit &&
                  flow_.station().attachment == Attachment::wire && !piece_.has_valid_checksum();
    if (is_damaged_) {
      return;
    }
    if (need != Need::not_sip) {
      begin_message(need);
      return;
    }
    advance(framer_.is_lost() ? 1 : 0);
    lose_framing();
  }

  void begin_message(Need need) {
    // After a gap, what is found in the middle of a segment may be text in a body. It is reported and left alone.
    bool is_sure = !framer_.is_lost() && !stream_.may_be_in_body;
    if (!is_sure && trim(before(piece_.segment.payload, stream_.next - piece_.segment.seq)).empty()) {
      is_sure = true;
      stream_.may_be_in_body = false;
    }
    flow_.connection.saw_sip = true;
    flow_.resources.count(Counter::sip_messages);
    framer_.begin_message();
    const std::string_view bytes = before(rest_, consume());
    if (need == Need::nothing) {
      advance(bytes.size());
      return;
    }
    const Seq start = stream_.next;
    const Reach reach = is_sure && !framer_.is_lost() ? piece_.arrival.reach : Reach::read;
    if (!framer_.is_in_message()) {
      advance(bytes.size());
      StreamWire wire{flow_, piece_, start, reach};
      gate_.handle(bytes, envelope_, wire);
      return;
    }
    if (flow_.is_busy()) {
      relay_waiting(flow_);
    }
    if (begin_capture(flow_, piece_, need, reach)) {
      extend_capture(flow_, bytes);
    } else {
      read_alone(flow_.station(), bytes, envelope_);
    }
    advance(bytes.size());
  }

  void continue_capture() {
    Capture& capture = flow_.lane().capture;
    if (piece_.arrival.reach < capture.reach) {
      release_capture(flow_);
    }
    const size_t count = consume();
    if (framer_.is_lost()) {
      release_capture(flow_);
    }
    if (is_capturing()) {
      extend_capture(flow_, before(rest_, count));
    }
    if (is_capturing() && capture.need == Need::more) {
      capture.need = gate_.need(capture.bytes.view(), envelope_);
      if (capture.need <= Need::nothing) {
        const bool is_garbage = capture.need == Need::not_sip;
        drop_capture(flow_);
        if (is_garbage) {
          lose_framing();
          return;  // These bytes are searched again: a message may start among them.
        }
      } else if (capture.need == Need::read) {
        release_capture(flow_);
      }
    }
    advance(count);
    if (is_capturing() && !framer_.is_in_message()) {
      finish_capture(flow_, piece_);
    }
  }

  const Flow& flow_;
  Piece& piece_;
  const Envelope& envelope_;
  Stream& stream_;
  sip::Framer& framer_;
  Gate& gate_;
  std::string_view rest_;
  bool is_damaged_ = false;
};

// True if the piece has been parked.
bool wait_with_capture(const Flow& flow, Piece& piece, Delivery delivery) {
  constexpr size_t max_waiting = 64;
  Lane& lane = flow.lane();
  // Earlier messages in the segment must not wait for a candidate, and a sender that repeats itself is waiting for us.
  const bool delays_others =
      piece.segment.seq < lane.capture.start && lane.capture.need == Need::hold && lane.capture.reach == Reach::edit;
  Parked* parked = delays_others || delivery == Delivery::repeated || lane.waiting.size() == max_waiting
                       ? nullptr
                       : park(flow, piece, true);
  if (parked == nullptr) {
    own_capture(flow);
    return false;
  }
  lane.nudge_at = lane.waiting.empty() ? flow.now() + nudge_delay : lane.nudge_at;
  lane.waiting.push_back(*parked);
  return true;
}

}  // namespace

void read_in_order(const Flow& flow, Piece& piece, const Envelope& envelope, Delivery delivery) {
  Stream& stream = flow.stream();
  const Segment& segment = piece.segment;
  // The receiver would drop a damaged segment too. Dropped here, its retransmission can still be read and edited.
  const bool is_at_stake = flow.connection.is_edited || (flow.is_busy() && flow.lane().capture.is_held());
  if ((is_at_stake && piece.arrival.form != Arrival::Form::sealed && !piece.has_valid_checksum()) ||
      !SegmentReader{flow, piece, envelope}.read()) {
    flow.resources.count(Counter::tcp_corrupt);
    flow.station().outlet.absorb(piece.arrival.frames);
    return;
  }
  if (segment.has(flag::fin)) {
    if (flow.is_busy()) {
      abandon_capture(flow);
      place_answers(flow);
      flow.lane().answers.clear_and_dispose([&](Splice* answer) { flow.resources.splices.destroy(answer); });
    }
    stream.saw_fin = true;
    stream.next = segment.end();
  }
  if (flow.is_busy()) {
    if (flow.lane().capture.stage == Stage::waiting && wait_with_capture(flow, piece, delivery)) {
      return;
    }
    relay_waiting(flow);
  }
  relay(flow, piece, delivery);
}

bool opens_with_sip(std::string_view payload) {
  const sip::StartLine start = sip::read_start_line(before(payload, 512));
  return start.is_request() || start.is_response();
}

void read_alone(Station& station, std::string_view bytes, const Envelope& envelope) {
  sip::Framer framer;
  while (station.mode != Mode::bypass && !bytes.empty()) {
    bytes = after(bytes, framer.find_message(bytes));
    framer.begin_message();
    const std::string_view message = before(bytes, framer.consume(bytes));
    if (station.gate.need(message, envelope) == Need::hold) {
      report_part(station, message, envelope);
    }
    bytes = after(bytes, message.size());
  }
}

}  // namespace sosgate::tcp
