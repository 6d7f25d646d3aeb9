// Sends the messages that no arriving frame has prompted, over UDP or into a TCP stream.
#pragma once

#include "dataplane/tcp/tcp.h"
#include "dataplane/udp/udp.h"

namespace sosgate {

class FlowSender final : public KeptFlows {
 public:
  FlowSender(WorkerContext& context, tcp::Tcp& tcp) : context_(context), tcp_(tcp) {}

  const Envelope& envelope(size_t slot) const override { return context_.kept_flows[slot].envelope; }

  bool send(size_t slot, const Envelope& envelope, std::string_view message, Dscp dscp) override {
    const KeptFlow& kept = context_.kept_flows[slot];
    if (context_.mode != Mode::enforce) {
      return false;
    }
    return envelope.transport == Transport::tcp
               ? tcp_.insert(kept, envelope.from, message, dscp)
               : send_datagram(context_, envelope.from == Side::access ? kept.onward : kept.back, envelope.source.port,
                               envelope.destination.port, message, dscp, kept.path_mtu);
  }

 private:
  WorkerContext& context_;
  tcp::Tcp& tcp_;
};

}  // namespace sosgate
