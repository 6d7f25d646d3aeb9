#include "dataplane/tcp/stream_wire.h"

#include "dataplane/tcp/numbering.h"
#include "dataplane/tcp/splicing.h"

namespace sosgate::tcp {

bool can_withhold(const Flow& flow, Seq start) {
  const Stream& stream = flow.stream();
  if (stream.high > start || flow.connection.is_unsafe) {
    return false;
  }
  // If the way back does not cross this wire, its acknowledgements cannot be translated.
  // In a capture it may be missing, and after an edit it acknowledges the stream as it was.
  const bool is_capture = flow.station().attachment == Attachment::capture;
  if (!stream.saw_ack || (is_capture && flow.connection.is_edited)) {
    return is_capture;
  }
  // On a connection met in mid-stream, this may be a retransmission of bytes that the receiver already has.
  return stream.saw_syn || to_input(flow, stream.acked, Round::down) <= start;
}

Reach StreamWire::reach() {
  if (std::exchange(checked_, true) || piece_.arrival.reach == Reach::read) {
    return reach_ = std::min(reach_, piece_.arrival.reach);
  }
  if (reach_ == Reach::edit && !piece_.has_valid_checksum()) {
    flow_.resources.count(Counter::bad_checksum);
    reach_ = Reach::read;
  } else if (reach_ == Reach::read ||
             (reach_ == Reach::edit && !(can_withhold(flow_, start_) && make_busy(flow_, piece_) && can_edit(flow_)))) {
    refuse();
    reach_ = Reach::read;
  }
  return reach_;
}

bool StreamWire::refuse() {
  flow_.resources.count(Counter::tcp_edit_unsafe);
  return false;
}

void StreamWire::expedite() {
  piece_.arrival.urgency = Urgency::emergency;
  if (flow_.is_busy()) {
    for (Parked& parked : flow_.lane().waiting) {
      parked.arrival.urgency = Urgency::emergency;
    }
  }
}

void StreamWire::set_dscp(Dscp dscp) {
  piece_.arrival.set_dscp(dscp);
  if (flow_.is_busy()) {
    for (const Parked& parked : flow_.lane().waiting) {
      parked.arrival.set_dscp(dscp);
    }
    if (Splice* spare = flow_.lane().capture.spare) {
      spare->dscp = dscp;
    }
  }
}

bool StreamWire::replace(std::string_view message, std::optional<Dscp> dscp) {
  Splice* splice = make_splice(flow_, message, dscp);
  if (splice == nullptr) {
    return false;
  }
  add_splice(flow_, *splice, start_, flow_.stream().next);
  flow_.resources.count(Counter::tcp_edits);
  return was_edited_ = true;
}

bool StreamWire::absorb() {
  // Without a Content-Length there may be a body, which would be left behind in the stream.
  return flow_.stream().framer.saw_length() ? replace({}, std::nullopt) : refuse();
}

bool StreamWire::answer(std::string_view response, uint16_t /*port*/, Dscp dscp) {
  const Flow back = flow_.reverse();
  if (!can_take_answer(back)) {
    return refuse();
  }
  Splice* splice = make_splice(back, response, dscp);
  if (splice == nullptr) {
    return false;
  }
  if (!absorb()) {
    flow_.resources.splices.destroy(splice);
    return false;
  }
  back.lane().answers.push_back(*splice);
  flow_.resources.count(Counter::tcp_edits);
  return true;
}

}  // namespace sosgate::tcp
