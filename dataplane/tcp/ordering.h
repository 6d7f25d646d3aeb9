// Brings the segments of a stream into order. Those past a hole wait: they may hold a message that is to be changed,
// and the receiver could not use them before the hole is filled anyway.
#pragma once

#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

// For a segment with data or a FIN.
void receive(const Flow& flow, Piece& piece, const Envelope& envelope);

// Reads the parked segments that are now in order, or whose hole the receiver has acknowledged.
void read_ahead(const Flow& flow);

// Stops waiting for any hole.
void give_up_gaps(const Flow& flow);

// Stops waiting for anything: all that is held goes on as it came.
void let_go(const Flow& flow);

}  // namespace sosgate::tcp
