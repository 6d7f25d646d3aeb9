#include "dataplane/tcp/tcp.h"

#include "dataplane/tcp/capture.h"
#include "dataplane/tcp/emit.h"
#include "dataplane/tcp/ordering.h"
#include "dataplane/tcp/reader.h"
#include "dataplane/tcp/splicing.h"
#include "dataplane/tcp/tracking.h"

namespace sosgate::tcp {
namespace {

constexpr uint16_t sip_tls_port = 5061;

bool opens_with_sip(std::string_view payload) {
  const sip::StartLine start = sip::read_start_line(before(payload, 512));
  return start.is_request() || start.is_response();
}

void let_go(const Flow& flow) {
  give_up_gaps(flow);
  abandon_capture(flow);
  relay_waiting(flow);
}

}  // namespace

Tcp::Tcp(Station& station, Ledger& ledger, Paging paging)
    : station_(station),
      resources_(station, ledger, paging),
      table_(station.settings.limits.connections / station.settings.workers + 1, paging),
      busy_(station.settings.limits.busy_connections),
      deadlines_(busy_.size(), never) {}

Tcp::~Tcp() {
  for_each_busy([this](Connection& connection) { make_idle(resources_, connection); });
}

template <class Visit>
void Tcp::for_each_busy(Visit visit) {
  for (size_t index = 0; index < resources_.works.touched(); ++index) {
    if (busy_[index] != nullptr) {
      visit(*busy_[index]->connection);
    }
  }
}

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
  const uint64_t hash = packet.flow_hash != 0 ? packet.flow_hash : table_.hash_of(key);
  Piece piece{segment, arrival, &packet};
  const bool may_be_known = unlisted_ != 0 || station_.has_sip_port(packet) || arrival.is_protected;
  Connection* connection = may_be_known ? table_.find(key, hash) : nullptr;
  if (connection == nullptr && (connection = open(key, hash, packet, piece)) == nullptr) {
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

  const bool is_new_second = std::exchange(connection->last_seen, to_seconds(station_.now)) != to_seconds(station_.now);
  if (connection->work != nullptr || connection->is_closed() || (connection->is_edited && is_new_second)) {
    settle(*connection);
  }
}

Connection* Tcp::open(const Key& key, uint64_t hash, const Packet& packet, Piece& piece) {
  const Segment& segment = piece.segment;
  Arrival& arrival = piece.arrival;
  const bool is_listed = station_.has_sip_port(packet) || arrival.is_protected;
  const bool can_be_edited = is_listed && arrival.form != Arrival::Form::sealed;
  const uint32_t slot = can_be_edited ? resources_.ledger.find(key) : Connection::not_in_ledger;
  if (slot == Connection::not_in_ledger) {
    const bool has_news = !segment.payload.empty() || (is_listed && segment.has(flag::syn));
    if (!has_news || station_.mode == Mode::bypass) {
      return nullptr;
    }
    if (!is_listed && !opens_with_sip(segment.payload)) {
      station_.counters.add(Counter::tls, key.ports[0] == sip_tls_port || key.ports[1] == sip_tls_port ? 1 : 0);
      return nullptr;
    }
  }

  Connection* connection = table_.add(key, hash);
  if (connection == nullptr) {
    Connection& victim = table_.least_needed(hash);
    if (victim.work != nullptr) {
      resources_.count(Counter::tcp_table_full);
      read_alone(station_, segment.payload, station_.envelope_of(packet, arrival.port, Transport::tcp));
      if (slot != Connection::not_in_ledger) {
        station_.outlet.absorb(arrival.frames);  // Untranslated it would do harm, and the sender will try again.
      }
      return nullptr;
    }
    station_.counters.add(Counter::tcp_evictions, victim.is_closed() ? 0 : 1);
    remove(victim);
    connection = table_.add(key, hash);
  }
  connection->epoch = epoch_;
  connection->is_unlisted = !is_listed;
  unlisted_ += is_listed ? 0 : 1;
  if (slot != Connection::not_in_ledger) {
    const Ledger::Record record = resources_.ledger.read(slot);
    connection->ledger_slot = slot;
    connection->is_edited = true;
    connection->is_broken = !record.is_settled;
    connection->was_reset = record.is_closed;
    connection->streams[0].shift = record.shifts[0];
    connection->streams[1].shift = record.shifts[1];
  }
  return connection;
}

void Tcp::restart(Connection& connection) {
  if (connection.work != nullptr) {
    if (!connection.is_edited) {
      let_go({resources_, connection, 0});
      let_go({resources_, connection, 1});
    }
    const size_t index = resources_.works.index_of(connection.work);
    busy_[index] = nullptr;
    deadlines_[index] = never;
    make_idle(resources_, connection);
  }
  if (connection.ledger_slot != Connection::not_in_ledger) {
    resources_.ledger.erase(connection.ledger_slot, connection.key);
  }
  connection = {.key = connection.key, .epoch = epoch_, .is_unlisted = connection.is_unlisted};
}

void Tcp::remove(Connection& connection) {
  unlisted_ -= connection.is_unlisted ? 1 : 0;
  table_.remove(connection);
}

void Tcp::on_known_segment(const Flow& flow, const Packet& packet, Piece& piece) {
  Connection& connection = flow.connection;
  const Segment& segment = piece.segment;
  if (segment.has(flag::syn)) {
    if (starts_afresh(flow, segment)) {
      restart(connection);
    }
    track_syn(flow, segment);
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
  if (connection.is_tls) {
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
  if (flow.connection.is_edited) {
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

// Ends the connection's turn: sends what is due, and brings its timers, its Work and its record up to date.
void Tcp::settle(Connection& connection) {
  if (Work* work = connection.work) {
    if (connection.is_edited && !connection.is_broken) {
      pump({resources_, connection, 0});
    }
    const size_t index = resources_.works.index_of(work);
    if (is_idle(*work) || connection.is_broken) {
      make_idle(resources_, connection);
    }
    busy_[index] = connection.work;
    deadlines_[index] = connection.work != nullptr ? next_deadline(*work) : never;
    next_deadline_ = std::min(next_deadline_, deadlines_[index]);
  }
  record(connection);
  if (connection.is_closed() && !connection.is_edited && connection.work == nullptr) {
    remove(connection);
  }
}

// The frames of this turn leave only after the burst, so the ledger is always ahead of the wire.
void Tcp::record(Connection& connection) {
  if (connection.ledger_slot == Connection::not_in_ledger) {
    return;
  }
  const bool is_settled =
      !connection.is_broken && (connection.work == nullptr || !has_edits_in_flight(*connection.work));
  const std::array shifts{connection.streams[0].shift, connection.streams[1].shift};
  if (is_settled && shifts[0] == 0 && shifts[1] == 0) {
    resources_.ledger.erase(std::exchange(connection.ledger_slot, Connection::not_in_ledger), connection.key);
    connection.is_edited = false;
  } else {
    resources_.ledger.write(connection.ledger_slot, connection.key, {shifts, is_settled, connection.is_closed()},
                            to_seconds(station_.now));
  }
}

void Tcp::run_timers() {
  if (station_.now < next_deadline_) {
    return;
  }
  next_deadline_ = never;
  for (size_t index = 0; index < resources_.works.touched(); ++index) {
    if (deadlines_[index] <= station_.now) {
      Connection& connection = *busy_[index]->connection;
      on_timers({resources_, connection, 0});
      on_timers({resources_, connection, 1});
      settle(connection);
    }
    next_deadline_ = std::min(next_deadline_, deadlines_[index]);
  }
}

void Tcp::on_timers(const Flow& flow) {
  Lane& lane = flow.lane();
  const Time now = station_.now;
  if (lane.nudge_at <= now) {
    lane.nudge_at = never;
    if (lane.capture.stage == Capture::Stage::waiting) {
      own_capture(flow);
      relay_waiting(flow);
    }
    if (!lane.is_probing && !lane.ahead.empty() && lane.ahead.back().arrival.reach == Reach::edit) {
      acknowledge(flow);
    }
  }
  if (lane.gap_ends_at <= now) {
    give_up_gaps(flow);
  }
  if (lane.capture_ends_at <= now && lane.capture.is_held()) {
    resources_.count(Counter::tcp_hold_timeout);
    release_capture(flow);
    relay_waiting(flow);
  }
  if (lane.capture_ends_at <= now || (lane.capture.stage == Capture::Stage::copying && resources_.works.is_low())) {
    abandon_capture(flow);
  }
  if (lane.resend_at <= now && !on_resend_timer(flow)) {
    break_off(flow);
  }
}

// The receiver has not acknowledged our bytes, and the sender may believe that it has.
void Tcp::break_off(const Flow& flow) {
  if (station_.attachment == Attachment::capture) {
    // Nobody in a capture could have. It is read on as if they had arrived.
    flow.stream().acked = next_to_send(flow);
    flow.lane().answers.clear_and_dispose([&](Splice* answer) { resources_.splices.destroy(answer); });
    flow.lane().resends = 0;
    flow.lane().resend_at = never;
    return;
  }
  if (!flow.connection.is_broken) {
    resources_.count(Counter::tcp_resets);
    for (const Flow& each : {flow, flow.reverse()}) {
      emit(each, {.seq = each.stream().acked, .flags = flag::rst});
    }
  }
  flow.connection.is_broken = flow.connection.was_reset = true;
}

void Tcp::release_all() {
  for_each_busy([this](Connection& connection) {
    let_go({resources_, connection, 0});
    let_go({resources_, connection, 1});
    settle(connection);
  });
}

Want Tcp::judge_first_fragment(const Packet& packet, const Arrival& arrival) {
  if (packet.payload.size() < 4) {
    return Want::read;
  }
  Key key;
  key.set(packet);
  const Connection* connection = table_.find(key, table_.hash_of(key));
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
