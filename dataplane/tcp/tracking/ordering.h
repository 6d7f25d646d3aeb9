// Brings the segments of a stream into order. Those past a hole wait: they may hold a message that is to be changed,
// and the receiver could not use them before the hole is filled anyway.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// For a segment with data or a FIN.
void receive(const Flow& flow, RxSegment& rx, const Envelope& envelope);

// Tells the sender of the segments that wait past a hole, each when the receiver would have.
void report_hole(const Flow& flow);

// Reads the queued segments that are now in order, or whose hole the receiver has acknowledged.
void read_ahead(const Flow& flow);

// For a segment of another protocol than SIP, which passes at once in any order.
void pass_unread(const Flow& flow, const Segment& segment);

// Stops waiting for any hole, or for the answer to a probe.
void give_up_gaps(const Flow& flow);

// Stops waiting for anything: all that is held goes on as it came.
void release_held(const Flow& flow);

}  // namespace sosgate::tcp
