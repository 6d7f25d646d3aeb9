// SIP over UDP: one datagram, one message.
#pragma once

#include "dataplane/pipeline/station.h"

namespace sosgate {

// The packet's payload is exactly the UDP datagram.
void on_sip_datagram(Station& station, const Packet& packet, Arrival& arrival);

}  // namespace sosgate
