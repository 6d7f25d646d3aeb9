// The segment that nearly all are: the next in order on an idle, unedited connection, with nothing in it to read.
// It leaves the connection just as Tcp::on_segment would.
#include "dataplane/tcp/tcp.h"
#include "dataplane/tcp/tracking.h"

namespace sosgate::tcp {
namespace {

bool is_left_alone(const Connection& connection) {
  return connection.work == nullptr && !connection.is_edited && !connection.is_broken && !connection.is_unlisted &&
         !connection.is_tls && !connection.was_reset;
}

bool is_next_in(const Stream& stream, const Segment& segment) {
  constexpr uint8_t telling_flags = flag::fin | flag::syn | flag::rst | flag::ack | flag::urg;
  return (segment.flags & telling_flags) == flag::ack && segment.seq == stream.next && stream.is_placed &&
         stream.saw_ack && !stream.saw_fin && !stream.may_be_in_body;
}

}  // namespace

[[gnu::flatten]] bool Tcp::take_ordinary(const Packet& packet, size_t likely_slot, bool opens_plainly) {
  size_t direction = 0;
  Connection* connection = table_.confirm(likely_slot, packet, direction);
  Segment segment;
  if (connection == nullptr || !is_left_alone(*connection) || connection->epoch != epoch_ || was_bypassed_ ||
      !segment.parse(packet.payload) || !is_next_in(connection->streams[direction], segment)) {
    return false;
  }
  const Flow flow{resources_, *connection, direction};
  Stream& stream = flow.stream();
  if (!segment.payload.empty()) {
    sip::Framer& framer = stream.framer;
    const sip::Framer framer_before = framer;
    const bool begins = opens_plainly && framer.is_between_messages();
    if (begins) {
      framer.begin_message();
    }
    if (framer.consume(segment.payload) != segment.payload.size() || framer.is_lost()) {
      framer = framer_before;
      return false;
    }
    connection->saw_data = true;
    connection->saw_sip = true;
    station_.counters.add(Counter::sip_messages, begins ? 1 : 0);
    stream.high = std::max(stream.high, segment.data_end());
  }
  track(flow, segment);
  stream.next = segment.data_end();
  flow.reverse().stream().is_ack_owed = false;
  connection->last_seen = station_.seconds;
  return true;
}

}  // namespace sosgate::tcp
