// The frames that brought the packet in hand. Whatever is still here when the packet has been dealt with goes on.
#pragma once

#include "classifier/sessions/transport.h"
#include "dataplane/dpdk/frame.h"
#include "dataplane/packet/headers.h"

namespace sosgate {

enum class Urgency : bool { ordinary, emergency };

struct RxFrames {
  enum class Form : uint8_t {
    frame,      // The packet is the one frame here.
    fragments,  // It was put together. Its first fragment is among the frames here, so it cannot arrive without them.
    sealed,     // It is inside a tunnel or IPsec, or parts of it have left: the frames must go on as they are.
  };

  FrameList frames;
  PortRole port = PortRole::access;
  Form form = Form::frame;
  Permission permission = Permission::edit;  // What the mode and the wrappings allow.
  Urgency urgency = Urgency::ordinary;
  Extent extent = Extent::whole;  // Only a capture that is observed has partial packets.
  bool is_protected = false;      // Directly under ESP.
  bool is_needed = false;         // Its datagram is known to be one that the inspector must have.
  uint8_t depth = 0;              // Of tunnels.
  uint16_t largest_fragment = 0;  // As an IP packet.

  void seal(Permission most) {
    form = Form::sealed;
    permission = std::min(permission, most);
  }
  void set_dscp(Dscp dscp) const {
    frames.for_each([dscp](std::span<char> frame) { set_frame_dscp(frame, dscp); });
  }
  // Whether the IPv4 header's checksum is right, and that of UDP or TCP, which the port may know already.
  bool has_valid_checksum(const Packet& packet) const {
    if (!packet.v6 && form == Form::frame && Checksum{}.add({packet.ip, packet.header_size}).field() != 0) {
      return false;
    }
    // UDP over IPv4 may go without one (RFC 768).
    return (!packet.v6 && packet.protocol == Protocol::udp && get16(packet.payload.data() + 6) == 0) ||
           (form == Form::frame && !frames.empty() &&
            (frames.front().ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD) ||
           pseudo_header(packet.ip, packet.protocol, packet.payload.size()).add(packet.payload).field() == 0;
  }
};

}  // namespace sosgate
