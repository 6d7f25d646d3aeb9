// Finds out by keep-alive probes whether the way back crosses this wire, when no recent segment shows it.
//
// A receiver that does not answer may be dead, and a caller needs its edit most then. Or its answer has gone round us,
// and an edit would break the connection. Only the sender knows which, so it is probed too.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// Whether this segment, which is not past a hole, may start or complete a message that needs an edit.
bool may_bring_edit(const Flow& flow, const Segment& segment, const Envelope& envelope);

// Until the receiver has answered, or is taken not to, this direction's segments wait.
void start_probing(const Flow& flow);
// Where need be, before a message of our own enters the connection. `onward` is the direction toward the core.
void probe_both_ends(const Flow& onward);

// Sends the next probe, of those or for a hole.
void on_probe_timer(const Flow& flow);
// When their time is over: whether the probes get more.
bool extend_probing(const Flow& flow);
void end_unanswered_probing(const Flow& flow);

}  // namespace sosgate::tcp
