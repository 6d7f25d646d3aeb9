#include "dataplane/tcp/tracking/traced.h"

#include "dataplane/tcp/framing/application.h"
#include "dataplane/tcp/tracking/ordering.h"
#include "dataplane/tcp/tracking/tracking.h"

namespace sosgate::tcp {
namespace {

// Every segment of data acknowledges something (RFC 9293 3.1), and a real acknowledgement number is random.
bool is_made_up(const Segment& segment) { return !segment.has(flag::ack) || segment.ack == Seq{}; }

// Whether a message that starts out of sequence is to be read at once. On a real connection it waits for its turn.
bool overrules_sequence(const Flow& flow, const Segment& segment) {
  const Stream& stream = flow.stream();
  const bool may_be_made_up = !flow.connection.saw_handshake() && segment.timestamps_at == 0;
  return is_made_up(segment) || (stream.is_placed && stream.framer.is_lost() && segment.seq > stream.next) ||
         (may_be_made_up && !stream.framer.is_in_message());
}

}  // namespace

bool TracedStreams::align(const Flow& flow, const Segment& segment) {
  if (!opens_with_sip(segment.payload)) {
    return true;
  }
  Stream& stream = flow.stream();
  const bool was_seen = is_repeat(flow, segment);
  if ((stream.is_placed && segment.seq == stream.next) || !overrules_sequence(flow, segment)) {
    return true;
  }
  if (was_seen && stream.is_placed) {
    return false;
  }
  if (flow.is_busy()) {
    release_held(flow);
  }
  const bool leaves_hole = stream.is_placed && segment.seq > stream.next && !stream.framer.is_lost();
  flow.context().counters.add(Counter::tcp_gap, leaves_hole && !is_made_up(segment) ? 1 : 0);
  resume_at_message(flow, segment.seq);
  return true;
}

bool TracedStreams::is_repeat(const Flow& flow, const Segment& segment) {
  const uint64_t hash =
      hash_words(flow.connection.hash + flow.direction, hash_text(segment.payload) + segment.seq.value);
  return std::exchange(recent_[hash % recent_.size()], hash) == hash;
}

void end_partial_segment(const Flow& flow, const Segment& segment) {
  if (!is_taken_for_sip(flow)) {
    return;
  }
  flow.context().counters.add(Counter::partly_captured);
  if (flow.stream().next == segment.data_end()) {
    if (flow.is_busy()) {
      release_held(flow);
    }
    flow.stream().framer.lose();
  }
}

}  // namespace sosgate::tcp
