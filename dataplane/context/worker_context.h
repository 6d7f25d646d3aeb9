// What the stages of one worker's pipeline share.
#pragma once

#include "classifier/prefilter/inspector.h"
#include "dataplane/common/settings.h"
#include "dataplane/common/status.h"
#include "dataplane/context/kept_flow.h"
#include "dataplane/egress/transmitter.h"
#include "dataplane/kernel/heartbeat.h"

namespace sosgate {

// How the pipeline is attached to its traffic.
enum class Attachment : uint8_t {
  wire,     // Two ports, and peers that react to what we send.
  mirror,   // One port that carries both directions. Nothing leaves.
  capture,  // Both directions at one port. Frames leave as on a wire, but nobody reacts.
};

struct WorkerContext {
  WorkerContext(const Settings& the_settings, Attachment how, Inspector& the_inspector, Transmitter& the_tx,
                WorkerStatus& the_status, Paging paging)
      : settings(the_settings),
        attachment(how),
        inspector(the_inspector),
        tx(the_tx),
        status(the_status),
        kept_flows(ProgressTimers::slots(), paging) {}

  // These hold until the next call.
  void begin_turn(const Policy& policy, Time time, Mode the_mode, bool draining) {
    is_behind = policy.placement == Placement::mw;
    now = time;
    seconds = to_seconds(time);
    mode = the_mode;
    is_draining = draining;
    settles_tcp = settings.tcp_settle.value_or(is_behind);
    sip_ports = settings.sip_ports ? &*settings.sip_ports : is_behind ? &ports_behind : &ports_in_front;
    inspector.begin_burst(policy, time);
  }

  // Nothing has to behave as on a wire then, so the pipeline makes up for the flaws of the capture.
  bool observes_capture() const { return attachment == Attachment::capture && mode == Mode::observe; }

  // The kernel has forwarded frames past those that still wait for us. One of them may have been a retransmission, so
  // the receiver of a segment may have its bytes already.
  bool is_overtaken() const { return heartbeat != nullptr && heartbeat->bypassed() != bypassed_before; }

  // Whether SIP in this flow may be edited. Both UDP and TCP start with the two ports.
  bool has_sip_port(const Packet& packet) const { return sip_ports->contains_either(packet.payload.data()); }

  // For each message in a flow for which has_sip_port is false.
  void note_unlisted(std::string_view message, const Envelope& envelope) const {
    counters.add(Counter::unlisted_port);
    status.unlisted_ports.add(has_prefix(trim_left(message), "sip/") ? envelope.source.port
                                                                     : envelope.destination.port);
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
  Inspector& inspector;
  Transmitter& tx;
  WorkerStatus& status;
  Counters& counters = status.counters;
  ZeroedArray<KeptFlow> kept_flows;
  PrefetchQueue prefetches;  // What will be read of the burst.
  Time now;
  uint32_t seconds = 0;  // The same, as the tables have it.
  Mode mode = Mode::enforce;
  bool is_behind = false;    // The P-CSCF, so that a connection is a trunk.
  bool is_draining = false;  // No edit may start that would shift a TCP stream.
  bool settles_tcp = false;  // Shifted TCP streams are brought back in step.
  const PortSet* sip_ports = &ports_in_front;
  Heartbeat* heartbeat = nullptr;  // Null unless a port is a kernel interface.
  uint64_t bypassed_before = 0;    // Its count before the queues were last found empty.

 private:
  inline static const PortSet ports_in_front{"5060"};
  inline static const PortSet ports_behind{"any"};
};

// A message that can be read and no more.
class ReadOnlyEditor : public MessageEditor {
 public:
  Permission permission() override { return Permission::read; }
  void expedite() override {}
  void set_dscp(Dscp /*dscp*/) override {}
  bool replace(std::string_view /*message*/, std::optional<Dscp> /*dscp*/) override { return false; }
  bool answer(std::string_view /*response*/, uint16_t /*port*/, Dscp /*dscp*/) override { return false; }
  bool absorb() override { return false; }
};

}  // namespace sosgate
