// Puts a message of our own into a connection, whether or not one of its segments is in hand.
#include "dataplane/tcp/editing/settling.h"
#include "dataplane/tcp/editing/splicing.h"
#include "dataplane/tcp/state/path.h"
#include "dataplane/tcp/tcp.h"
#include "dataplane/tcp/tracking/probing.h"

namespace sosgate::tcp {

bool Tcp::insert(const KeptFlow& kept, Side from, std::string_view message, Dscp dscp) {
  const Envelope& request = kept.envelope;
  Connection* connection = table_.find(key_of(request.source, request.destination, kept.scope), kept.connection_hash);
  if (connection == nullptr || connection->is_closed() || connection->is_broken || connection->is_restored ||
      connection->epoch != epoch_ || context_.is_draining) {
    resources_.count(context_.is_draining ? Counter::tcp_draining : Counter::tcp_edit_unsafe);
    return false;
  }
  catch_up_with_fast_path(*connection);
  age_evidence(*connection, context_.seconds);
  const Flow onward{resources_, *connection, direction_of(request.source, request.destination)};
  const Flow flow = from == Side::access ? onward : onward.reverse();
  if (!make_busy(onward, kept)) {
    return false;
  }
  // Its segment may be half read, so the connection's turn ends with that segment, or else with the timers.
  const size_t index = resources_.busy_connections.index_of(connection->busy);
  busy_[index] = connection->busy;
  next_deadline_ = deadlines_[index] = context_.now;

  const auto may_cross = [](const Flow& each) {
    return !each.is_on_wire() || (each.stream().saw_ack && each.stream().way_back != WayBack::missing);
  };
  if (!may_cross(flow) || !may_cross(flow.reverse()) || !can_take_answer(flow) || !can_edit(flow)) {
    resources_.count(Counter::tcp_edit_unsafe);
    return false;
  }
  Splice* made = make_splice(flow, respell_own(flow, message), dscp);
  if (made != nullptr) {
    probe_both_ends(onward);
    begin_editing(flow);
    flow.busy().answers.push_back(*made);
    resources_.count(Counter::tcp_edits);
  }
  return made != nullptr;
}

}  // namespace sosgate::tcp
