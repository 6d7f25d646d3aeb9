#include "dataplane/pipeline/slow_path.h"

#include "dataplane/ip/read_only.h"
#include "dataplane/udp/udp.h"

namespace sosgate {
namespace {

bool may_carry_sip(Protocol protocol) {
  switch (protocol) {
    case Protocol::udp:
    case Protocol::tcp:
    case Protocol::esp:
    case Protocol::ipv4:
    case Protocol::ipv6:
    case Protocol::gre:
    case Protocol::mpls:
    case Protocol::sctp:
    case Protocol::authentication:
    case Protocol::destination_options:
      return true;
    default:
      return false;
  }
}

bool holds_whole_packet(const TunnelContent& content) {
  Packet packet;
  return decode_inner(content.type, writable(content.bytes), packet) == Decoded::ip;
}

}  // namespace

// A SIP server may listen on any port, a tunnel's included. No tunnel's header looks like a method.
inline UdpTunnel SlowPath::tunnel_of_datagram(const Packet& packet) const {
  UdpTunnel tunnel = udp_tunnel_of(packet);
  if (tunnel == UdpTunnel::none && context_.attachment == Attachment::capture) {
    tunnel = guess_udp_tunnel(packet.payload);
  }
  return tunnel == UdpTunnel::none || sip::opens_message(after(packet.payload, udp_size)) ? UdpTunnel::none : tunnel;
}

void SlowPath::on_partial_frame(std::span<char> frame, RxFrames& rx_frames) {
  Packet packet;
  if (const Decoded decoded = decode_frame(frame, packet, Extent::partial); decoded != Decoded::ip) {
    context_.counters.add(Counter::malformed_packet, decoded == Decoded::malformed ? 1 : 0);
    return;
  }
  rx_frames.seal(Permission::read);
  rx_frames.extent = Extent::partial;
  on_packet(packet, rx_frames);
}

void SlowPath::on_packet(Packet& packet, RxFrames& rx_frames) {
  if (packet.is_authenticated) {
    rx_frames.seal(Permission::dscp);
  }
  if (packet.link_size == 0 && rx_frames.form == RxFrames::Form::frame) {  // Behind labels.
    context_.counters.add(Counter::tunnel_packets);
    rx_frames.seal(Permission::read);
  }
  // In every mode, since edited connections are translated in every mode.
  if (packet.protocol == Protocol::icmp || packet.protocol == Protocol::icmpv6) {
    tcp_.on_icmp(packet, rx_frames);
    return;
  }
  if (context_.mode == Mode::bypass && (packet.protocol != Protocol::tcp || rx_frames.form == RxFrames::Form::sealed)) {
    return;
  }
  if (packet.is_fragment() && may_carry_sip(packet.protocol)) {
    if (rx_frames.extent == Extent::whole) {
      on_fragment(packet, rx_frames);
      return;
    }
    if (packet.offset != 0) {
      return;  // The first fragment of its datagram stands for it.
    }
  }
  switch (packet.protocol) {
    case Protocol::udp:
      on_udp(packet, rx_frames);
      break;
    case Protocol::tcp:
      // On a wire, no segment may get past the translation of an edited connection by looking like HEP.
      if (context_.attachment == Attachment::wire || !hep_.on_segment(packet, rx_frames.port)) {
        tcp_.on_segment(packet, rx_frames);
      }
      break;
    case Protocol::esp:
      on_esp(packet, packet.payload, rx_frames);
      break;
    case Protocol::sctp:
      sctp_.on_packet(packet, rx_frames.port);
      break;
    default:
      on_tunnel(packet, unwrap_ip(packet), rx_frames);
      break;
  }
}

inline void SlowPath::on_udp(Packet& packet, RxFrames& rx_frames) {
  const size_t size = packet.payload.size() >= udp_size ? get16(packet.payload.data() + 4) : 0;
  const Extent extent = size > packet.payload.size() ? Extent::partial : Extent::whole;
  if (size < udp_size || (extent == Extent::partial && rx_frames.extent == Extent::whole)) {
    context_.counters.add(Counter::malformed_packet);
    return;
  }
  packet.payload = before(packet.payload, size);
  const std::string_view content = after(packet.payload, udp_size);
  const UdpTunnel tunnel = tunnel_of_datagram(packet);
  if (tunnel == UdpTunnel::none && extent == Extent::whole) {
    on_sip_datagram(context_, packet, rx_frames);
  } else if (tunnel == UdpTunnel::none) {
    read_opening(context_, content, context_.envelope_of(packet, rx_frames.port, Transport::udp));
  } else if (tunnel == UdpTunnel::hep) {
    // What the host itself exports, we too, is a copy of what has been read.
    if (!context_.settings.is_on_host()) {
      hep_.on_datagram(content, rx_frames.port, extent);
    }
  } else if (tunnel != UdpTunnel::esp) {
    on_tunnel(packet, unwrap_udp(tunnel, content), rx_frames);
  } else if (is_esp_in_udp(content)) {
    on_esp(packet, content, rx_frames);
  }
}

void SlowPath::on_esp(Packet& packet, std::string_view esp, RxFrames& rx_frames) {
  const auto content = rx_frames.extent == Extent::whole ? unwrap_esp(esp) : unwrap_partial_esp(esp);
  context_.counters.add(content ? Counter::esp_read : Counter::esp_encrypted);
  if (content) {
    packet.protocol = content->protocol;
    packet.payload = content->payload;
    rx_frames.seal(Permission::dscp);
    rx_frames.is_protected = true;
    on_packet(packet, rx_frames);
  }
}

void SlowPath::on_tunnel(const Packet& outer, const TunnelContent& content, RxFrames& rx_frames) {
  if (content.bytes.empty()) {
    return;
  }
  if (++rx_frames.depth > max_tunnel_depth) {
    context_.counters.add(Counter::tunnel_too_deep);
    return;
  }
  Packet packet;
  const uint64_t ends = outer.source.hash() + outer.destination.hash();
  packet.scope = static_cast<uint32_t>(hash_words(ends, uint64_t{content.network} << 32 | outer.scope));
  // A mirror may have truncated its copy.
  if (context_.observes_capture() && !holds_whole_packet(content)) {
    rx_frames.extent = Extent::partial;
  }
  const Decoded decoded = decode_inner(content.type, writable(content.bytes), packet, rx_frames.extent);
  if (decoded != Decoded::ip) {
    context_.counters.add(Counter::malformed_packet, decoded == Decoded::malformed ? 1 : 0);
    return;
  }
  context_.counters.add(Counter::tunnel_packets);
  rx_frames.seal(Permission::read);
  rx_frames.is_protected = false;
  on_packet(packet, rx_frames);
}

void SlowPath::on_fragment(const Packet& packet, RxFrames& rx_frames) {
  const FragmentAction action = packet.offset == 0 ? judge_first_fragment(packet, rx_frames) : FragmentAction::unknown;
  fragments_.add(packet, rx_frames, action, [&](Packet& whole) { on_packet(whole, rx_frames); });
}

FragmentAction SlowPath::judge_first_fragment(const Packet& packet, const RxFrames& rx_frames) {
  FragmentAction action = FragmentAction::read;
  if (packet.protocol == Protocol::udp && packet.payload.size() >= udp_size) {
    action = judge_udp(packet, rx_frames);
  } else if (packet.protocol == Protocol::tcp) {
    action = tcp_.judge_first_fragment(packet, rx_frames);
  } else if (packet.protocol == Protocol::esp) {
    action = judge_esp(packet, packet.payload, rx_frames);
  } else if (packet.protocol == Protocol::destination_options) {
    action = FragmentAction::hold;  // They hide the protocol, and are rare enough to wait.
  }
  return action == FragmentAction::hold && rx_frames.permission == Permission::read ? FragmentAction::read : action;
}

FragmentAction SlowPath::judge_udp(const Packet& packet, const RxFrames& rx_frames) {
  const std::string_view content = after(packet.payload, udp_size);
  const UdpTunnel tunnel = tunnel_of_datagram(packet);
  if (tunnel == UdpTunnel::none) {
    const Inspection inspection = inspect_first_fragment(context_, packet, rx_frames);
    if (inspection <= Inspection::none) {
      return FragmentAction::pass;
    }
    return inspection == Inspection::copy ? FragmentAction::read : FragmentAction::hold;
  }
  if (tunnel == UdpTunnel::esp) {
    return is_esp_in_udp(content) ? judge_esp(packet, content, rx_frames) : FragmentAction::pass;
  }
  return FragmentAction::read;
}

// The protocol is in the trailer, which is in the last fragment. So this tries the payload as UDP and as TCP, with and
// without an IV.
FragmentAction SlowPath::judge_esp(Packet packet, std::string_view esp, const RxFrames& rx_frames) {
  constexpr size_t shortest_start_line = 16;
  packet.payload = after(esp, esp_header_size);
  if (packet.payload.size() < tcp::max_header_size + shortest_start_line) {
    return FragmentAction::read;
  }
  const Envelope envelope = context_.envelope_of(packet, rx_frames.port, Transport::udp);
  for (const std::string_view content : {packet.payload, after(packet.payload, gmac_iv_size)}) {
    for (const size_t header_size : {udp_size, tcp_header_size(content.data())}) {
      if (context_.inspector.inspection_of(after(content, header_size), envelope) == Inspection::hold) {
        return FragmentAction::hold;
      }
    }
  }
  return FragmentAction::read;
}

}  // namespace sosgate
