// Learns from each segment's header where both streams stand.
#pragma once

#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

// Whether this SYN or SYN-ACK starts a new connection on the addresses and ports of the one that we know.
bool starts_afresh(const Flow& flow, const Segment& segment);

void track_syn(const Flow& flow, const Segment& segment);

// For every other segment. False if it is so far from the stream that it cannot belong to it.
bool track(const Flow& flow, const Segment& segment);

}  // namespace sosgate::tcp
