// Forwards a segment that has been read: as it is, renumbered in place, or cut around the edits in it.
#pragma once

#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

enum class Delivery : uint8_t {
  first,
  delayed,   // It was parked, so later timestamps may have passed it.
  repeated,  // The sender is retransmitting.
};

void relay(const Flow& flow, Piece& piece, Delivery delivery);

// Relays the segments that waited for a message which is no longer held in them.
void relay_waiting(const Flow& flow);

}  // namespace sosgate::tcp
