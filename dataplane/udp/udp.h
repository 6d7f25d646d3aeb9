// SIP over UDP: one datagram, one message.
#pragma once

#include "dataplane/context/worker_context.h"

namespace sosgate {

// The packet's payload is exactly the UDP datagram. It may be on any port, and need not be SIP.
void on_sip_datagram(WorkerContext& context, const Packet& packet, RxFrames& rx_frames);

// What is wanted of the datagram that this fragment starts.
Inspection inspect_first_fragment(WorkerContext& context, const Packet& packet, const RxFrames& rx_frames);

bool send_datagram(WorkerContext& context, const Headers& headers, uint16_t from, uint16_t to, std::string_view message,
                   std::optional<Dscp> dscp, size_t path_mtu);

}  // namespace sosgate
