// What is kept of every TCP connection, idle or not.
//
// Each direction has two numberings: the sender's ("input") and the receiver's ("output"). Edits make them differ.
#pragma once

#include <array>
#include <cstddef>

#include "classifier/sessions/transport.h"
#include "classifier/sip/framer.h"
#include "dataplane/tcp/state/connection_store.h"
#include "dataplane/tcp/state/segment.h"

namespace sosgate::tcp {

// 0 if the source is its key's first end.
inline size_t direction_of(const Endpoint& source, const Endpoint& destination) {
  return source.address == destination.address ? destination.port < source.port : destination.address < source.address;
}

inline Key key_of(const Endpoint& source, const Endpoint& destination, uint32_t scope) {
  const size_t from = direction_of(source, destination);
  Key key{.scope = scope};
  key.addresses[from] = source.address;
  key.addresses[1 - from] = destination.address;
  key.ports[from] = source.port;
  key.ports[1 - from] = destination.port;
  return key;
}

inline Endpoint source_of(const Packet& packet) { return {packet.source, get16(packet.payload.data())}; }
inline Endpoint destination_of(const Packet& packet) { return {packet.destination, get16(packet.payload.data() + 2)}; }
inline size_t direction_of(const Packet& packet) { return direction_of(source_of(packet), destination_of(packet)); }
inline Key key_of(const Packet& packet) { return key_of(source_of(packet), destination_of(packet), packet.scope); }

// Whether the receiver's segments cross this wire. After a second or two `missing` becomes `doubted`, which lasts until
// one does, and the others become `unknown`.
enum class WayBack : uint8_t {
  unknown,
  sure,        // One has, or the receiver is silent toward the sender too.
  unanswered,  // A probe has had no answer.
  doubted,     // The sender has had a segment that we did not see.
  missing,     // That has happened again, or a probe has gone unanswered since.
};

// One direction, as far as its usual segment reads or changes it.
struct Stream {
  Seq next;       // Input: the next byte to read.
  Seq acked;      // Output: the receiver's latest acknowledgement.
  Seq timestamp;  // The sender's latest.
  sip::Framer framer;
  uint16_t window = 0;  // The receiver's, as in the header.

  Side from : 2 = Side::unknown;
  bool saw_syn : 1 = false;
  bool saw_segment : 1 = false;
  bool is_placed : 1 = false;  // `next` is sure: it follows a SYN or data.
  bool saw_ack : 1 = false;    // From the receiver.
  bool saw_fin : 1 = false;
  bool has_timestamps : 1 = false;
  bool has_syn_window : 1 = false;  // `window` is from a SYN, and so is not scaled.
  bool is_ack_owed : 1 = false;     // The receiver has said something that the sender has not been told.
  bool may_be_in_body : 1 = false;  // Bytes have gone by unread, and no message has started a segment since.
  WayBack way_back : 3 = WayBack::unknown;
  bool is_way_back_older : 1 = false;  // It dates from the second before the connection's `last_seen`.
  bool is_timed : 1 = false;           // A round trip is being measured.
};

// The rest of one direction.
struct StreamHistory {
  Seq high;            // Input: no byte from here on has been forwarded. The fast path leaves it behind.
  uint32_t shift = 0;  // Output minus input, over the edits that the receiver has acknowledged.
  Seq floor;           // Input: the end of those edits. Bytes below it must not be forwarded again.
  Seq syn;
  Seq unread_end;  // Input: some bytes below this went by unread.
  Seq timed_end;   // Output: the acknowledgement that ends the round trip which began at `timed_at`.
  uint16_t timed_at = 0;
  uint16_t round_trip = 0;     // From here to the receiver and back. 0 until it has been measured.
  uint16_t stalled_since = 0;  // The second from which the sender has repeated itself in vain, or 0.
  uint16_t mss = 0;            // The receiver's, from its SYN.
  uint16_t full_segment = 0;   // The size, with its header, of what the path is last known to take. 0 if unknown.
  uint8_t scale = 0;           // The receiver's.

  bool offered_scale : 1 = false;
  bool offered_sack : 1 = false;
  bool repeats_first_byte : 1 = false;  // In that stall, the one that the receiver waits for.
  bool must_probe : 1 = false;          // Its receiver may have taken untranslated bytes while no process ran.
  bool is_migrated : 1 = false;         // Its record had no position, so more may have been forwarded than `high` says.
  bool saw_other_connection : 1 = false;  // The last segment was of another connection on the same ports.
};

// What a connection carries. Only the first two are framed.
enum class Application : uint8_t { unknown, sip, tls, http, websocket, other };

struct BusyConnection;

struct alignas(64) Connection {
  bool saw_handshake() const { return streams[0].saw_syn && streams[1].saw_syn; }
  bool is_closed() const { return was_reset || (streams[0].saw_fin && streams[1].saw_fin); }
  bool is_opaque() const { return application > Application::sip; }

  // The first cache line is all that the usual segment needs.
  uint64_t hash = 0;  // The table's, of the key.
  uint32_t last_seen = 0;
  uint16_t epoch = 0;  // Tcp's, when this was last read.
  Application application = Application::unknown;
  bool is_busy : 1 = false;      // It has a BusyConnection.
  bool is_edited : 1 = false;    // Its segments must be translated.
  bool is_broken : 1 = false;    // Its ends can no longer be made to agree: it can only be reset.
  bool is_unsafe : 1 = false;    // It uses a signature, multipath or urgent data.
  bool is_unlisted : 1 = false;  // It is on none of the SIP ports, and so is only read.
  bool is_restored : 1 = false;  // It comes from the connection store, and no segment has matched it yet.
  bool was_reset : 1 = false;
  std::array<Stream, 2> streams;

  Key key;
  BusyConnection* busy = nullptr;
  uint32_t store_slot = not_stored;
  std::array<StreamHistory, 2> histories;
};

// An idle stream has forwarded all that it has read. Only the data of a SYN can have gone further.
inline void catch_up_with_fast_path(Connection& connection) {
  for (size_t direction = 0; direction < 2 && !connection.is_busy; ++direction) {
    const Seq next = connection.streams[direction].next;
    Seq& high = connection.histories[direction].high;
    high = static_cast<uint32_t>(high - next) > UINT16_MAX ? next : high;
  }
}

static_assert(offsetof(Connection, key) == 64);
static_assert((sizeof(Connection) + sizeof(uint16_t)) * 100 / 85 <= 256, "an idle connection's share of the table");

}  // namespace sosgate::tcp
