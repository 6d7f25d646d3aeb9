// What a busy connection needs between its segments: its timers, and its record in the connection store.
#include "dataplane/tcp/editing/emit.h"
#include "dataplane/tcp/editing/relay.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/framing/application.h"
#include "dataplane/tcp/framing/content_length.h"
#include "dataplane/tcp/framing/reassembly.h"
#include "dataplane/tcp/state/invariants.h"
#include "dataplane/tcp/state/path.h"
#include "dataplane/tcp/tcp.h"
#include "dataplane/tcp/tracking/identity.h"
#include "dataplane/tcp/tracking/ordering.h"
#include "dataplane/tcp/tracking/probing.h"

namespace sosgate::tcp {
namespace {

// For edits that keep their length and whose acknowledgements do not come this way.
void leave_to_the_ends(const Flow& flow) {
  set_way_back(flow.stream(), WayBack::missing);
  release_held(flow);
  send_new(flow, flow.stream().next);
  flow.busy().splices.clear(flow.resources.splices);
  flow.history().high = std::max(flow.history().high, flow.stream().next);
  flow.busy().resends = 0;
}

}  // namespace

template <class Visit>
void Tcp::for_each_busy(Visit visit) {
  for (size_t index = 0; index < resources_.busy_connections.touched(); ++index) {
    if (busy_[index] != nullptr) {
      visit(*busy_[index]->connection);
    }
  }
}

Tcp::~Tcp() {
  for_each_busy([this](Connection& connection) { make_idle(resources_, connection); });
}

// Ends the connection's turn: sends what is due, and brings its timers, its BusyConnection and its record up to date.
void Tcp::flush(Connection& connection) {
  if (BusyConnection* busy = connection.busy) {
    if (connection.is_edited && !connection.is_broken) {
      send_pending({resources_, connection, 0});
    }
    const size_t index = resources_.busy_connections.index_of(busy);
    if (is_idle(*busy) || connection.is_broken) {
      make_idle(resources_, connection);
    }
    busy_[index] = connection.busy;
    deadlines_[index] = connection.busy != nullptr ? next_deadline(*busy) : never;
    next_deadline_ = std::min(next_deadline_, deadlines_[index]);
  }
  assert_invariants(connection);
  update_record(resources_, connection);
  if (connection.is_closed() && !connection.is_edited && connection.busy == nullptr) {
    table_.remove(connection);
  }
}

void Tcp::run_timers() {
  if (context_.now < next_deadline_) {
    return;
  }
  next_deadline_ = never;
  for (size_t index = 0; index < resources_.busy_connections.touched(); ++index) {
    if (deadlines_[index] <= context_.now) {
      Connection& connection = *busy_[index]->connection;
      on_timers({resources_, connection, 0});
      on_timers({resources_, connection, 1});
      flush(connection);
    }
    next_deadline_ = std::min(next_deadline_, deadlines_[index]);
  }
}

void Tcp::on_timers(const Flow& flow) {
  BusyStream& busy = flow.busy();
  const Time now = context_.now;
  if (busy.delayed_ack_at <= now) {
    busy.delayed_ack_at = never;
    if (busy.reassembly.stage == Reassembly::Stage::waiting) {
      own_reassembly(flow);
      relay_waiting(flow);
    }
    report_hole(flow);
  }
  if (busy.suspect_ends_at <= now) {
    drop_suspect_body(flow);
  }
  if (busy.gap_ends_at <= now && !extend_probing(flow)) {
    give_up_gaps(flow);
  }
  if (busy.probe_at <= now) {
    on_probe_timer(flow);
  }
  if (busy.reassembly_ends_at <= now && busy.reassembly.is_held()) {
    const bool was_wanted = busy.reassembly.inspection >= Inspection::undecided && is_taken_for_sip(flow);
    context_.counters.add(Counter::tcp_hold_timeout, was_wanted ? 1 : 0);
    release_reassembly(flow);
    relay_waiting(flow);
  }
  if (busy.reassembly_ends_at <= now ||
      (busy.reassembly.stage == Reassembly::Stage::copying && resources_.busy_connections.is_low())) {
    abandon_reassembly(flow);
  }
  if (busy.resend_at <= now) {
    on_resend_timer(flow);
  }
}

void Tcp::on_resend_timer(const Flow& flow) {
  constexpr uint8_t few_resends = 4;  // They take about 6 s, and 12 a minute.
  if (flow.busy().resends >= few_resends && keeps_lengths(flow.connection)) {
    context_.counters.add(Counter::tcp_edit_unsafe, flow.busy().answers.size());
    drop_answers(flow);
  }
  const bool is_in_doubt = is_way_back_in_doubt(flow);
  const bool is_hopeless = flow.busy().resends >= (is_in_doubt ? few_resends : 12);
  // Bytes that we have acknowledged are taken to have arrived once they have been sent that often.
  if (flow.is_on_wire() &&
      (is_aligned(flow.connection) ? is_in_doubt || is_hopeless
                                   : is_in_doubt && is_hopeless && keeps_lengths(flow.connection))) {
    leave_to_the_ends(flow);
  } else if (is_hopeless) {
    abort_connection(flow);
  } else {
    resend_after_timeout(flow);
  }
}

// The receiver has not acknowledged our bytes, and the sender may believe that it has.
void Tcp::abort_connection(const Flow& flow) {
  if (context_.attachment == Attachment::capture) {
    // Nobody in a capture could have. It is read on as if they had arrived.
    flow.stream().acked = next_to_send(flow);
    drop_answers(flow);
    flow.busy().resends = 0;
    flow.busy().resend_at = never;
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

void Tcp::release(Connection& connection) {
  release_held({resources_, connection, 0});
  release_held({resources_, connection, 1});
  flush(connection);
}

void Tcp::release_all() {
  for_each_busy([this](Connection& connection) { release(connection); });
}

void Tcp::release_aligned() {
  for_each_busy([this](Connection& connection) {
    if (is_aligned(connection)) {
      release(connection);
    }
  });
}

}  // namespace sosgate::tcp
