// What a connection has only while it is busy: a message in hand, segments out of order, or edits in flight.
#pragma once

#include <boost/intrusive/list.hpp>

#include "dataplane/memory/buffer.h"
#include "dataplane/pipeline/station.h"
#include "dataplane/tcp/connection.h"
#include "dataplane/tcp/ledger.h"

namespace sosgate::tcp {

// Input bytes that were taken out of a stream, and the bytes that stand in their place. Either may be none.
// It lives until the receiver has acknowledged the new bytes, and delivering those is our job.
struct Splice : boost::intrusive::list_base_hook<> {
  Seq out_end() const { return out_begin + bytes.size(); }
  bool is_all_sent() const { return sent == bytes.size(); }

  Seq in_begin;
  Seq in_end;
  Seq out_begin;
  size_t sent = 0;
  Time sent_at;
  std::optional<Dscp> dscp;
  Buffer bytes;
};

// A segment with the frames that brought it.
struct Piece {
  const Segment& segment;
  Arrival& arrival;
  // Null once the segment has been parked; its checksum was verified then.
  const Packet* packet = nullptr;
  std::optional<bool> is_intact;

  bool has_valid_checksum() {
    if (!is_intact) {
      is_intact = arrival.has_valid_checksum(*packet);
    }
    return *is_intact;
  }
};

struct Parked : boost::intrusive::list_base_hook<> {
  Piece piece() { return {segment, arrival, nullptr, is_intact}; }

  Segment segment;  // Points into the frame, or into `copy`.
  Arrival arrival;  // Has no frames if they have gone on.
  Buffer copy;
  size_t fragments = 0;  // How many frames it holds, if more than one.
  bool is_intact = false;
};

using Splices = boost::intrusive::list<Splice>;
using ParkedList = boost::intrusive::list<Parked>;

// The message being collected.
struct Capture {
  enum class Stage : uint8_t {
    none,
    copying,  // Its segments go on.
    waiting,  // Its segments are parked, and can still leave exactly as they came.
    owned,    // Its bytes are ours to acknowledge and to deliver.
  };

  bool is_held() const { return stage >= Stage::waiting; }

  Stage stage = Stage::none;
  Need need = Need::nothing;
  Reach reach = Reach::read;
  Seq start;
  Buffer bytes;
  Splice* spare = nullptr;  // Set aside when the bytes become ours, so that they can always be given back.
};

// One direction of a busy connection.
struct Lane {
  Envelope envelope;
  Headers headers;  // For frames in this direction. Empty if the connection is sealed.
  Capture capture;
  ParkedList waiting;  // The capture's segments.
  ParkedList ahead;    // Segments past a hole, in order.
  Splices splices;     // In order.
  Splices answers;     // To be inserted at the next message boundary.

  Seq told;  // Input: the highest acknowledgement that the sender has had.
  Seq fast_resent_at;
  uint8_t repeated_acks = 0;
  uint8_t resends = 0;
  bool is_probing = false;
  bool is_throttled = false;  // The sender has been told that the window is shut.

  Time nudge_at = never;  // When to speak for the receiver, because the sender may be waiting for it.
  Time capture_ends_at = never;
  Time gap_ends_at = never;
  Time resend_at = never;
};

struct Work {
  Connection* connection = nullptr;
  std::array<Lane, 2> lanes;
};

// One worker's pools and surroundings.
struct Resources {
  Resources(Station& the_station, Ledger& the_ledger, Paging paging)
      : station(the_station),
        ledger(the_ledger),
        buffers(2 * station.settings.limits.busy_connections, paging),
        works(station.settings.limits.busy_connections, paging),
        splices(4 * station.settings.limits.busy_connections, paging),
        parked(station.settings.limits.held_frames, paging) {}

  void count(Counter counter) const { station.counters.add(counter); }

  Station& station;
  Ledger& ledger;
  BufferPools buffers;
  Pool<Work> works;
  Pool<Splice> splices;
  Pool<Parked> parked;
  // That pool bounds the frames held only where each segment is one frame.
  static constexpr size_t max_parked_fragments = 256;
  size_t parked_fragments = 0;
};

// One direction of one connection: what every step of the TCP code works on.
struct Flow {
  Flow reverse() const { return {resources, connection, 1 - direction}; }
  Stream& stream() const { return connection.streams[direction]; }
  bool is_busy() const { return connection.work != nullptr; }
  Lane& lane() const { return connection.work->lanes[direction]; }
  Station& station() const { return resources.station; }
  Time now() const { return resources.station.now; }

  Resources& resources;
  Connection& connection;
  size_t direction;
};

// Gives the connection its Work if it has none, with headers from this packet. It counts why not.
bool make_busy(const Flow& flow, const Piece& piece);

// Whether any byte is ours to deliver.
bool has_edits_in_flight(const Work& work);
bool is_idle(const Work& work);
Time next_deadline(const Work& work);

// Takes the piece's frames, or with `keep_frames` false only a copy of it. Null if there is no room.
Parked* park(const Flow& flow, Piece& piece, bool keep_frames);
// Frees one that is in no list. Frames that it still has are dropped.
void unpark(Resources& resources, Parked* parked);

// Frees the Work with all that it holds.
void make_idle(Resources& resources, Connection& connection);

}  // namespace sosgate::tcp
