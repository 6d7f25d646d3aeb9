// What a busy connection needs between its segments: its timers, and its record in the ledger.
#include "dataplane/tcp/capture.h"
#include "dataplane/tcp/emit.h"
#include "dataplane/tcp/ordering.h"
#include "dataplane/tcp/relay.h"
#include "dataplane/tcp/splicing.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate::tcp {

template <class Visit>
void Tcp::for_each_busy(Visit visit) {
  for (size_t index = 0; index < resources_.works.touched(); ++index) {
    if (busy_[index] != nullptr) {
      visit(*busy_[index]->connection);
    }
  }
}

Tcp::~Tcp() {
  for_each_busy([this](Connection& connection) { make_idle(resources_, connection); });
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

}  // namespace sosgate::tcp
