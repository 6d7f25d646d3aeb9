// What the stages of one worker's pipeline share.
#pragma once

#include <bitset>

#include "classifier/gate/gate.h"
#include "dataplane/pipeline/outlet.h"
#include "dataplane/settings.h"

namespace sosgate {

// How the pipeline is attached to its traffic.
enum class Attachment : uint8_t {
  wire,     // Two ports, and peers that react to what we send.
  mirror,   // One port that carries both directions. Nothing leaves.
  capture,  // Both directions at one port. Frames leave as on a wire, but nobody reacts.
};

struct Station {
  Station(const Settings& the_settings, Attachment how, Gate& the_gate, Outlet& the_outlet, Counters& the_counters)
      : settings(the_settings), attachment(how), gate(the_gate), outlet(the_outlet), counters(the_counters) {
    for (const uint16_t port : settings.sip_ports) {
      sip_ports.set(port);
    }
  }

  // Both UDP and TCP start with the two ports.
  bool has_sip_port(const Packet& packet) const {
    const uint16_t source = get16(packet.payload.data());
    const uint16_t destination = get16(packet.payload.data() + 2);
    // Either end may have the first one, and the product takes no branch on which.
    return uint64_t{source ^ first_sip_port} * (destination ^ first_sip_port) == 0 || sip_ports[source] ||
           sip_ports[destination];
  }

  Envelope envelope_of(const Packet& packet, PortRole port, Transport transport) const {
    return {{packet.source, get16(packet.payload.data())},
            {packet.destination, get16(packet.payload.data() + 2)},
            side_of(packet, port),
            transport};
  }

  Side side_of(const Packet& packet, PortRole port) const {
    if (attachment == Attachment::wire) {
      return port == PortRole::access ? Side::access : Side::core;
    }
    const auto& core = settings.core_addresses;
    const bool to_core =
        std::ranges::any_of(core, [&](const Prefix& each) { return each.contains(packet.destination); });
    return core.empty() ? Side::unknown : to_core ? Side::access : Side::core;
  }

  const Settings& settings;
  Attachment attachment;
  Gate& gate;
  Outlet& outlet;
  Counters& counters;
  Time now;
  uint32_t seconds = 0;  // The same, as the tables have it.
  Mode mode = Mode::enforce;
  uint32_t first_sip_port = settings.sip_ports.empty() ? 1 << 16 : settings.sip_ports.front();
  std::bitset<65536> sip_ports;
};

// A message that can be read and no more.
class ReadOnlyWire : public Wire {
 public:
  Reach reach() override { return Reach::read; }
  void expedite() override {}
  void set_dscp(Dscp /*dscp*/) override {}
  bool replace(std::string_view /*message*/, std::optional<Dscp> /*dscp*/) override { return false; }
  bool answer(std::string_view /*response*/, uint16_t /*port*/, Dscp /*dscp*/) override { return false; }
  bool absorb() override { return false; }
};

}  // namespace sosgate
