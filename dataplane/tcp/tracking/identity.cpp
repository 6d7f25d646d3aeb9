#include "dataplane/tcp/tracking/identity.h"

#include "dataplane/tcp/editing/sequence_numbers.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

// A stack that reuses ports in TIME-WAIT starts 64 kB past the old connection, which must not count as near.
constexpr int32_t near_distance = 1 << 15;
constexpr int32_t far_distance = 1 << 24;

bool is_within(int32_t distance, int32_t limit) { return distance > -limit && distance < limit; }

bool has_position(const Stream& stream) { return stream.saw_segment || stream.saw_ack; }

// Input: the end of all that has been read or forwarded.
Seq input_end(const Flow& flow) { return std::max(flow.stream().next, flow.history().high); }

// The end of all that the segment says its sender has received.
Seq highest_received(const Segment& segment) {
  Seq highest = segment.ack;
  const std::span<char> blocks = segment.sack_blocks();
  for (size_t at = 0; at < blocks.size(); at += 8) {
    highest = std::max(highest, Seq{get32(&blocks[at + 4])} - 1);  // A FIN may be counted in.
  }
  return highest;
}

ConnectionStore::Positions positions_of(Resources& resources, Connection& connection) {
  ConnectionStore::Positions positions;
  for (size_t direction = 0; direction < 2; ++direction) {
    const Flow flow{resources, connection, direction};
    const Stream& stream = flow.stream();
    // A keep-alive probe leaves a stream that is not placed one byte short.
    const Seq next = stream.is_placed ? input_end(flow) : std::max(stream.next, stream.acked - flow.history().shift);
    positions.next[direction] = next.value;
    positions.acked[direction] = stream.acked.value;
    positions.is_between_messages[direction] = is_at_boundary(flow);
  }
  return positions;
}

}  // namespace

Match match(const Flow& flow, const Segment& segment) {
  const Flow back = flow.reverse();
  if (!flow.is_on_wire() || !has_position(flow.stream()) || !has_position(back.stream()) ||
      (!flow.stream().is_placed && !back.stream().is_placed)) {
    return Match::same;
  }
  const Seq sent = to_output(back, input_end(back));
  const int32_t seq_distance = segment.seq - flow.stream().next;
  const int32_t ack_distance = segment.ack - sent;
  const bool is_near = is_within(seq_distance, near_distance) || is_within(ack_distance, near_distance) ||
                       (ack_distance <= 0 && segment.ack >= back.stream().acked);
  // In a busy stream, a segment that was delayed may be further behind.
  const bool is_late =
      ack_distance <= 0 && !flow.connection.is_restored && flow.context().seconds - flow.connection.last_seen <= 2;
  if (!is_within(seq_distance, far_distance) || !is_within(ack_distance, far_distance) || !(is_near || is_late)) {
    return Match::other;
  }
  const bool is_shifted = back.history().shift != 0 || sent != input_end(back);
  const bool is_sure = back.stream().is_placed && !back.history().is_migrated;
  return is_shifted && is_sure && highest_received(segment) > sent ? Match::diverged : Match::same;
}

bool watch_for_stall(const Flow& flow, const Segment& segment) {
  const Stream& stream = flow.stream();
  uint16_t& since = flow.history().stalled_since;
  if (segment.payload.empty() || segment.seq >= stream.next || !stream.saw_ack || !flow.is_on_wire()) {
    return false;
  }
  const Seq received = to_input(flow, stream.acked, Round::down);
  const bool has_discarded = segment.seq > (flow.is_busy() ? std::max(received, flow.busy().told) : received);
  const bool is_answered = stream.way_back == WayBack::sure || stream.acked >= next_to_send(flow);
  if ((!has_discarded && is_answered) || keeps_lengths(flow.connection)) {
    since = 0;
    return false;
  }
  const auto now = static_cast<uint16_t>(flow.context().seconds);
  flow.history().repeats_first_byte = !has_discarded || (since != 0 && flow.history().repeats_first_byte);
  since = since != 0 ? since : now;
  // A sender ignores acknowledgements of more than it has sent, and so gives no sign that they have come round us.
  // After 32 s the transactions that wait in its stream are over (RFC 3261 17.1.1.2).
  const uint16_t most_seconds = !flow.history().repeats_first_byte || is_way_back_in_doubt(flow) ? 3 : 32;
  return static_cast<uint16_t>(now - since) > most_seconds;
}

void restore(Resources& resources, Connection& connection, uint32_t slot) {
  const ConnectionStore::Record record = resources.store.read(slot);
  if (record.is_aligned) {
    resources.store.erase(slot, connection.key);
    return;
  }
  connection.store_slot = slot;
  connection.application = Application::sip;
  connection.is_edited = connection.is_restored = true;
  connection.is_broken = !record.is_acknowledged;
  connection.was_reset = record.is_closed;
  for (size_t direction = 0; direction < 2; ++direction) {
    Stream& stream = connection.streams[direction];
    StreamHistory& history = connection.histories[direction];
    history.shift = record.shifts[direction];
    history.is_migrated = !record.positions;
    if (!record.positions) {
      continue;
    }
    stream.next = history.high = Seq{record.positions->next[direction]};
    stream.acked = {record.positions->acked[direction]};
    history.floor = history.unread_end = stream.acked - history.shift;
    stream.window = UINT16_MAX;
    stream.is_placed = stream.saw_segment = true;
    history.must_probe = history.shift != 0;
    stream.saw_ack = !history.must_probe;
    stream.may_be_in_body = !record.positions->is_between_messages[direction];
    if (!stream.may_be_in_body) {
      stream.framer.start_stream();
    }
  }
}

// The frames of this turn leave only after the burst, so the connection store is always ahead of the wire.
void update_record(Resources& resources, Connection& connection) {
  if (connection.store_slot == not_stored) {
    return;
  }
  ConnectionStore::Record record{
      .is_acknowledged = !connection.is_broken && !(connection.is_busy && has_edits_in_flight(*connection.busy)),
      .is_closed = connection.is_closed(),
      .is_aligned = !connection.is_broken && is_aligned(connection)};
  if (record.is_acknowledged && record.is_aligned) {
    resources.store.erase(std::exchange(connection.store_slot, not_stored), connection.key);
    connection.is_edited = false;
    return;
  }
  for (size_t direction = 0; direction < 2; ++direction) {
    const Flow flow{resources, connection, direction};
    record.shifts[direction] = static_cast<uint32_t>(shift_at(flow, input_end(flow)));
  }
  if (has_position(connection.streams[0]) && has_position(connection.streams[1])) {
    record.positions = positions_of(resources, connection);
  }
  resources.store.write(connection.store_slot, connection.key, record, resources.context.seconds);
}

}  // namespace sosgate::tcp
