// What it takes to send on the flow of a request that has gone.
#pragma once

#include "classifier/sessions/transport.h"
#include "dataplane/packet/headers.h"

namespace sosgate {

struct KeptFlow {
  Envelope envelope;  // The request's.
  Headers onward;
  Headers back;
  size_t path_mtu = SIZE_MAX;  // Over UDP.
  uint64_t connection_hash = 0;
  uint32_t scope = 0;
};

}  // namespace sosgate
