// Picks out the frames of emergencies for a worker that does not own their flow, and so cannot put their messages
// together. It is asked only when frames must be dropped.
#pragma once

#include "dataplane/context/worker_context.h"

namespace sosgate {

class EmergencyFrames {
 public:
  explicit EmergencyFrames(WorkerContext& context) : context_(context) {}

  // A frame in which such a message starts, or one of the next few fragments of its datagram or segments of its stream.
  bool contains(const Packet& packet, PortRole port);

 private:
  struct Continuation {
    uint64_t key = 0;
    uint32_t frames_left = 0;
  };

  bool opens_emergency(const Packet& packet, PortRole port) const;

  WorkerContext& context_;
  std::array<Continuation, 256> continuations_;
};

}  // namespace sosgate
