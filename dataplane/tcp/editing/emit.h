// Makes TCP segments in the name of one end.
#pragma once

#include "dataplane/tcp/editing/sequence_numbers.h"

namespace sosgate::tcp {

struct Emission {
  Seq seq;  // Output.
  std::string_view payload;
  uint8_t flags = flag::ack;
  std::optional<Dscp> dscp;
  Urgency urgency = Urgency::emergency;
  std::string_view sack_blocks;
};

// Sends it in this direction, cut to fit the path, with the current acknowledgement, window and timestamps.
void emit(const Flow& flow, const Emission& emission);

// The feedback for this direction's sender, noted as given.
Feedback give_feedback(const Flow& flow);

// Tells this direction's sender what has arrived, with SACK blocks for those segments past a hole that the receiver
// would have reported by now.
void acknowledge(const Flow& flow);

// Makes this direction's receiver say where it stands, with a keep-alive probe (RFC 9293 3.8.4).
void probe_receiver(const Flow& flow);

// Resets the sender of this packet. With `provoke`, also makes the other end speak, so that it can be reset in turn:
// only an end's own acknowledgement tells which sequence number it accepts a reset at (RFC 5961 3.2).
void reset_sender(WorkerContext& context, const Packet& packet, const Segment& segment, PortRole port, bool provoke);

}  // namespace sosgate::tcp
