// Forwards a segment that has been read: as it is, renumbered in place, or cut around the edits in it.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

enum class Delivery : uint8_t {
  first,
  delayed,   // It was queued, so later timestamps may have passed it.
  repeated,  // The sender is retransmitting.
};

void relay(const Flow& flow, RxSegment& rx, Delivery delivery);

// Translates the headers of an edited connection's next segments, which touch no edit.
void renumber_in_place(const Flow& flow, std::span<const Packet> packets);

// Relays the segments that waited for a message which is no longer held in them.
void relay_waiting(const Flow& flow);

}  // namespace sosgate::tcp
