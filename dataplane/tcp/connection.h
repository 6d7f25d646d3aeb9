// What is kept of every TCP connection, idle or not.
//
// Each direction has two numberings: the sender's ("input") and the receiver's ("output"). Edits make them differ.
#pragma once

#include <array>

#include "classifier/sip/framer.h"
#include "dataplane/tcp/segment.h"

namespace sosgate::tcp {

struct Key {
  // Returns the direction: 0 if the packet comes from the first end.
  size_t set(const Packet& packet) {
    const uint16_t source_port = get16(packet.payload.data());
    const uint16_t destination_port = get16(packet.payload.data() + 2);
    const size_t from =
        packet.source == packet.destination ? destination_port < source_port : packet.destination < packet.source;
    addresses[from] = packet.source;
    addresses[1 - from] = packet.destination;
    ports[from] = source_port;
    ports[1 - from] = destination_port;
    scope = packet.scope;
    return from;
  }

  // Whether set() would give this key, and with which direction. No branch depends on that.
  bool is_of(const Packet& packet, size_t& direction) const {
    const uint16_t source_port = get16(packet.payload.data());
    const uint32_t same_octets = bits_of(std::bit_cast<Block>(addresses[0]) == std::bit_cast<Block>(packet.source));
    direction = ((same_octets ^ 0xffff) | (ports[0] ^ source_port)) != 0 ? 1 : 0;
    return addresses[direction] == packet.source && addresses[1 - direction] == packet.destination &&
           ports[direction] == source_port && ports[1 - direction] == get16(packet.payload.data() + 2) &&
           scope == packet.scope;
  }

  // The ledger stores it, so it must not change between releases.
  uint64_t hash(uint64_t seed) const {
    return hash_words(addresses[0].hash() + load<uint32_t>(ports.data()) + (uint64_t{scope} << 32),
                      addresses[1].hash() ^ seed);
  }
  bool operator==(const Key& other) const {
    return addresses[0] == other.addresses[0] && addresses[1] == other.addresses[1] && ports[0] == other.ports[0] &&
           ports[1] == other.ports[1] && scope == other.scope;
  }

  std::array<Address, 2> addresses;
  std::array<uint16_t, 2> ports{};
  uint32_t scope = 0;
};

// One direction.
struct Stream {
  Seq next;             // Input: the next byte to read.
  Seq high;             // Input: no byte from here on has been forwarded.
  Seq acked;            // Output: the receiver's latest acknowledgement.
  Seq timestamp;        // The sender's latest.
  uint32_t shift = 0;   // Output minus input, over the edits that the receiver has acknowledged.
  Seq floor;            // Input: the end of those edits. Bytes below it must not be forwarded again.
  Seq first;            // Input: the SYN.
  Seq unread_end;       // Input: some bytes below this went by unread.
  uint32_t window = 0;  // The receiver's; in bytes if the scale is known, else as in the header.
  sip::Framer framer;
  uint16_t mss = 0;   // The receiver's; without a SYN, the largest segment seen.
  uint8_t scale = 0;  // The receiver's.

  bool saw_syn : 1 = false;
  bool saw_segment : 1 = false;
  bool is_placed : 1 = false;  // `next` is sure: it follows a SYN or data.
  bool saw_ack : 1 = false;    // From the receiver.
  bool saw_fin : 1 = false;
  bool has_timestamps : 1 = false;
  bool offered_scale : 1 = false;
  bool offered_sack : 1 = false;
  bool is_ack_owed : 1 = false;  // The receiver has said something that the sender has not been told.
  bool was_probed : 1 = false;
  bool may_be_in_body : 1 = false;  // Bytes have gone by unread, and no message has started a segment since.
};

struct Work;

struct alignas(64) Connection {
  static constexpr uint32_t not_in_ledger = UINT32_MAX;

  bool saw_handshake() const { return streams[0].saw_syn && streams[1].saw_syn; }
  bool is_closed() const { return was_reset || (streams[0].saw_fin && streams[1].saw_fin); }

  Key key;
  Work* work = nullptr;  // Null while idle.
  uint32_t last_seen = 0;
  uint32_t ledger_slot = not_in_ledger;
  uint32_t epoch = 0;            // Tcp's, when this was last read.
  bool is_edited : 1 = false;    // Its segments must be translated.
  bool is_broken : 1 = false;    // Edited bytes were lost with their buffer: it can only be reset.
  bool is_unsafe : 1 = false;    // It uses a signature, multipath or urgent data.
  bool is_unlisted : 1 = false;  // SIP on another port, which is read only.
  bool is_tls : 1 = false;
  bool was_reset : 1 = false;
  bool saw_data : 1 = false;
  bool saw_sip : 1 = false;
  std::array<Stream, 2> streams;
};

static_assert((sizeof(Connection) + sizeof(uint16_t)) * 100 / 85 <= 256, "an idle connection's share of the table");

}  // namespace sosgate::tcp
