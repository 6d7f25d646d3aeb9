// Whether a segment belongs to the connection that we know on its ports. While sosgate was stopped or bypassed, that
// connection may have moved on or been replaced.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

enum class Match : uint8_t {
  same,
  diverged,  // It is the same, but its receiver has taken untranslated bytes of a shifted stream.
  other,
};

// For a segment with an acknowledgement, before it is tracked.
Match match(const Flow& flow, const Segment& segment);

// For each segment of an edited connection. True if its sender has for seconds been repeating itself in vain: during
// a bypass it took an untranslated acknowledgement and discarded bytes that the receiver lacks, or the connection is
// out of step and its way back no longer crosses this wire.
bool watch_for_stall(const Flow& flow, const Segment& segment);

// Sets up a new entry from its record in the connection store.
void restore(Resources& resources, Connection& connection, uint32_t slot);

// Brings the record up to date, or erases it if the connection is in step again.
void update_record(Resources& resources, Connection& connection);

}  // namespace sosgate::tcp
