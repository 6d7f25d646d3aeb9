#include "dataplane/tcp/tcp.h"

#include "dataplane/tcp/emit.h"
#include "dataplane/tcp/ordering.h"
#include "dataplane/tcp/reader.h"
#include "dataplane/tcp/tracking.h"

namespace sosgate::tcp {

Tcp::Tcp(Station& station, Ledger& ledger, Paging paging)
    : station_(station),
      resources_(station, ledger, paging),
      table_(station.settings.limits.connections / station.settings.workers + 1, paging),
      busy_(station.settings.limits.busy_connections),
      deadlines_(busy_.size(), never) {}

void Tcp::on_segment(const Packet& packet, Arrival& arrival) {
  Segment segment;
  if (!segment.parse(packet.payload)) {
    resources_.count(Counter::malformed_packet);
    return;
  }
  const bool is_bypassed = station_.mode == Mode::bypass;
  epoch_ += std::exchange(was_bypassed_, is_bypassed) && !is_bypassed ? 1 : 0;

  Key key;
  const size_t direction = key.set(packet);
  const uint64_t hash = packet.flow_hash != 0 ? packet.flow_hash : table_.hash_of(packet);
  Piece piece{segment, arrival, &packet};
  const bool may_be_known = unlisted_ != 0 || station_.has_sip_port(packet) || arrival.is_protected;
  Connection* connection = may_be_known ? table_.find(key, hash) : nullptr;
  connection = connection != nullptr ? connection : open(key, hash, packet, piece);
  if (connection == nullptr) {
    return;
  }
  if (connection->work == nullptr && !connection->is_edited) {
    if (is_bypassed) {
      return;
    }
    if (connection->epoch != epoch_) {
      restart(*connection);
    }
  }
  connection->epoch = epoch_;
  if (connection->is_unlisted) {
    arrival.seal(Reach::read);
  }
  on_known_segment({resources_, *connection, direction}, packet, piece);

  const bool is_new_second = std::exchange(connection->last_seen, station_.seconds) != station_.seconds;
  if (connection->work != nullptr || connection->is_closed() || (connection->is_edited && is_new_second)) {
    settle(*connection);
  }
}

void Tcp::on_known_segment(const Flow& flow, const Packet& packet, Piece& piece) {
  Connection& connection = flow.connection;
  const Segment& segment = piece.segment;
  if (segment.has(flag::syn)) {
    if (starts_afresh(flow, segment)) {
      restart(connection);
    }
    track_syn(flow, segment);
    read_alone(station_, segment.payload, station_.envelope_of(packet, piece.arrival.port, Transport::tcp));
    return;
  }
  if (connection.is_broken) {
    if (!segment.has(flag::rst)) {
      station_.counters.add(Counter::tcp_resets, connection.was_reset ? 0 : 1);
      reset_sender(station_, packet, segment, piece.arrival.port, !connection.was_reset);
    }
    connection.was_reset = true;
    station_.outlet.absorb(piece.arrival.frames);
    return;
  }
  if (connection.is_tls && opens_with_sip(segment.payload)) {
    restart(connection);
  } else if (connection.is_tls) {
    station_.counters.add(Counter::tls, segment.payload.empty() ? 0 : 1);
    connection.was_reset = segment.has(flag::fin | flag::rst);
    return;
  }
  if (!track(flow, segment)) {
    on_stray_segment(flow, piece);
    if (connection.streams[flow.direction].is_placed) {
      return;
    }
    track(flow, segment);
  }
  if (segment.has(flag::rst)) {
    on_reset(flow, piece);
    return;
  }

  if (flow.is_busy()) {
    if (flow.lane().headers.size() != 0 && piece.arrival.form == Arrival::Form::frame && Headers::fit(packet)) {
      flow.lane().headers.copy_onward(packet, piece.arrival.port);
    }
    read_ahead(flow.reverse());
  }
  if (segment.end() == segment.seq) {
    relay(flow, piece, Delivery::first);
  } else {
    connection.saw_data = true;
    receive(flow, piece, station_.envelope_of(packet, piece.arrival.port, Transport::tcp));
  }
  if (flow.is_busy()) {
    read_ahead(flow);
  }
}

// Either a new connection whose handshake we missed, or junk. An unedited connection loses nothing by starting again.
void Tcp::on_stray_segment(const Flow& flow, Piece& piece) {
  if (flow.connection.is_edited && (!flow.connection.is_closed() || piece.segment.payload.empty())) {
    const Seq high = flow.stream().high;
    relay(flow, piece, Delivery::first);
    flow.stream().high = high;
  } else if (!piece.segment.payload.empty()) {
    resources_.count(Counter::tcp_gap);
    restart(flow.connection);
  }
}

void Tcp::on_reset(const Flow& flow, Piece& piece) {
  Connection& connection = flow.connection;
  if (flow.is_busy()) {
    let_go(flow);
    let_go(flow.reverse());
  }
  // A reset out of sequence is ignored by its receiver too (RFC 5961 3.2), so the edits must carry on.
  const Seq seq = piece.segment.seq;
  const bool is_valid = seq == flow.stream().next || (flow.is_busy() && seq == flow.lane().told);
  relay(flow, piece, Delivery::first);
  connection.was_reset = connection.was_reset || is_valid || !connection.is_edited;
  connection.is_broken = is_valid && flow.is_busy() && has_edits_in_flight(*connection.work);
}

Want Tcp::judge_first_fragment(const Packet& packet, const Arrival& arrival) {
  if (packet.payload.size() < 4) {
    return Want::read;
  }
  Key key;
  key.set(packet);
  const Connection* connection = table_.find(key, table_.hash_of(packet));
  if (!station_.has_sip_port(packet) || arrival.form == Arrival::Form::sealed) {
    return connection != nullptr || station_.has_sip_port(packet) ? Want::read : Want::pass;
  }
  if (connection != nullptr ? connection->is_edited : resources_.ledger.find(key) != Connection::not_in_ledger) {
    return Want::withhold;
  }
  // A segment that left in pieces could not be renumbered if the connection were edited before its last piece came.
  return station_.mode == Mode::enforce ? Want::hold : Want::read;
}

}  // namespace sosgate::tcp
