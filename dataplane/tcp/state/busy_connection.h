// What a connection has only while it is busy: a message in hand, segments out of order, or edits in flight.
#pragma once

#include <boost/intrusive/list.hpp>

#include "classifier/sip/respell.h"
#include "dataplane/context/worker_context.h"
#include "dataplane/memory/buffer.h"
#include "dataplane/tcp/state/connection.h"
#include "dataplane/tcp/state/connection_store.h"
#include "dataplane/tcp/state/splices.h"

namespace sosgate::tcp {

// A segment with the frames that brought it.
struct RxSegment {
  const Segment& segment;
  RxFrames& rx_frames;
  // Null once the segment has been queued; its checksum was verified then.
  const Packet* packet = nullptr;
  std::optional<bool> is_intact;

  bool has_valid_checksum() {
    if (!is_intact) {
      is_intact = rx_frames.has_valid_checksum(*packet);
    }
    return *is_intact;
  }
};

struct QueuedSegment : boost::intrusive::list_base_hook<> {
  RxSegment rx() { return {segment, rx_frames, nullptr, is_intact}; }

  Segment segment;     // Points into the frame, or into `copy`.
  RxFrames rx_frames;  // Has no frames if they have gone on.
  Buffer copy;
  size_t fragments = 0;  // How many frames it holds, if more than one.
  Time arrived_at;
  bool is_intact = false;
};

using Answers = boost::intrusive::list<Splice>;
using SegmentQueue = boost::intrusive::list<QueuedSegment>;

// The message being collected.
struct Reassembly {
  enum class Stage : uint8_t {
    none,
    copying,  // Its segments go on.
    waiting,  // Its segments are queued, and can still leave exactly as they came.
    owned,    // Its bytes are ours to acknowledge and to deliver.
  };

  bool is_held() const { return stage >= Stage::waiting; }

  Stage stage = Stage::none;
  Inspection inspection = Inspection::none;
  Permission permission = Permission::read;
  bool settles = false;  // It is held, whatever the inspector wants, to be respelled.
  Seq start;
  Buffer bytes;
  Time extended_at;
  Splice* spare = nullptr;  // Set aside when the bytes become ours, so that they can always be given back.
};

// The part of a body from a start line on. It holds later messages if the body's Content-Length is too long.
struct SuspectBody {
  Buffer bytes;
  sip::Framer framer;  // Takes the bytes for messages.
};

// The bytes that were removed from a stream in the last one to two periods.
class RecentRemovals {
 public:
  void add(size_t bytes, Time now, Duration period) {
    if (now - since_ >= period) {
      before_ = now - since_ < 2 * period ? latest_ : 0;
      latest_ = 0;
      since_ = now;
    }
    latest_ += bytes;
  }
  size_t total(Time now, Duration period) const { return now - since_ < 2 * period ? before_ + latest_ : 0; }

 private:
  Time since_;
  size_t before_ = 0;
  size_t latest_ = 0;
};

// Whether a direction's segments wait for its receiver to answer a probe.
enum class Probing : uint8_t {
  none,
  receiver,
  both,      // The sender is probed too: if the answer has gone round us, it has that answer's timestamp.
  extended,  // It has not, so the receiver may be dead.
};

// One direction of a busy connection.
struct BusyStream {
  bool is_probing() const { return probing != Probing::none; }

  Envelope envelope;
  Headers headers;  // For frames in this direction. Empty if the connection is sealed.
  Reassembly reassembly;
  SuspectBody suspect;
  SegmentQueue waiting;  // That message's segments.
  SegmentQueue ahead;    // Segments past a hole, in order.
  Splices splices;
  Answers answers;  // To be inserted at the next message boundary.
  RecentRemovals removals;

  Seq told;  // Input: the highest acknowledgement that the sender has had.
  // The timestamp that our segments echo. Ends size their windows by its age, so it is no newer than theirs would be.
  Seq echo;
  Seq fast_resent_at;
  std::optional<Seq> recovery_end;  // Output: what was sent before a timeout or a shut window may all be lost.
  uint8_t repeated_acks = 0;
  uint8_t resends = 0;
  bool are_headers_guessed = false;  // From a frame of the other direction.
  Probing probing = Probing::none;
  bool has_sender_spoken = false;  // In this stage of it, with a timestamp.
  bool is_throttled = false;       // The sender has been told that the window is shut.

  Time delayed_ack_at = never;  // When to speak for the receiver, because the sender may be waiting for it.
  Time ack_due_at = never;      // When the receiver would have acknowledged bytes that it was not sent.
  Time reassembly_ends_at = never;
  Time suspect_ends_at = never;
  Time probe_at = never;
  Time gap_ends_at = never;
  Time resend_at = never;
};

struct BusyConnection {
  Connection* connection = nullptr;
  std::array<BusyStream, 2> streams;
};

// One worker's pools and surroundings.
struct Resources {
  Resources(WorkerContext& the_context, ConnectionStore& the_store, Paging paging)
      : context(the_context),
        store(the_store),
        buffers(2 * context.settings.limits.busy_connections, paging),
        busy_connections(context.settings.limits.busy_connections, paging),
        splices(4 * context.settings.limits.busy_connections, paging),
        queued(context.settings.limits.held_frames, paging) {}

  static size_t bytes_for(const Limits& limits) {
    return BufferPools::bytes_for(2 * limits.busy_connections) +
           limits.busy_connections * (sizeof(BusyConnection) + 4 * sizeof(Splice)) +
           limits.held_frames * sizeof(QueuedSegment);
  }

  void count(Counter counter) const { context.counters.add(counter); }
  bool is_low() const { return splices.is_low() || buffers.is_low() || busy_connections.is_low(); }

  WorkerContext& context;
  ConnectionStore& store;
  BufferPools buffers;
  Pool<BusyConnection> busy_connections;
  Pool<Splice> splices;
  Pool<QueuedSegment> queued;
  // That pool bounds the frames held only where each segment is one frame.
  static constexpr size_t max_queued_fragments = 256;
  size_t queued_fragments = 0;
  std::array<char, sip::max_respelled_size> respelling_room{};
  std::array<char, 16384> coalescing_room{};
};

// One direction of one connection: what every step of the TCP code works on.
struct Flow {
  Flow reverse() const { return {resources, connection, 1 - direction}; }
  Stream& stream() const { return connection.streams[direction]; }
  StreamHistory& history() const { return connection.histories[direction]; }
  bool is_busy() const { return connection.is_busy; }
  BusyStream& busy() const { return connection.busy->streams[direction]; }
  WorkerContext& context() const { return resources.context; }
  Time now() const { return resources.context.now; }
  // Whether the two ends react to what we send.
  bool is_on_wire() const { return resources.context.attachment == Attachment::wire; }
  // The receiver's window in bytes. If the handshake was missed, its scale is unknown and it may be larger.
  uint32_t window() const {
    return uint32_t{stream().window} << (connection.saw_handshake() && !stream().has_syn_window ? history().scale : 0);
  }

  Resources& resources;
  Connection& connection;
  size_t direction;
};

// Gives the connection its BusyConnection if it has none, with headers from this packet. It counts why not.
bool make_busy(const Flow& flow, const RxSegment& rx);
// The same with the headers of a request that went in this direction.
bool make_busy(const Flow& flow, const KeptFlow& kept);

// Whether any byte is ours to deliver.
bool has_edits_in_flight(const BusyConnection& busy);
// Whether the connection is in step, and no splice in flight changes that.
bool keeps_lengths(const Connection& connection);
// Whether the two ends could also carry on by themselves: the sender still has all the bytes that the receiver lacks.
bool is_aligned(const Connection& connection);
bool is_idle(const BusyConnection& busy);
// It holds no segment and no message, and has sent every edit.
bool only_awaits_acknowledgements(const BusyConnection& busy);
Time next_deadline(const BusyConnection& busy);

// Takes the segment's frames, or with `keep_frames` false only a copy of it. Null if there is no room.
QueuedSegment* queue_segment(const Flow& flow, RxSegment& rx, bool keep_frames);
// Frees one that is in no list. Frames that it still has are dropped.
void free_queued(Resources& resources, QueuedSegment* queued);

void drop_answers(const Flow& flow);

// Frees the BusyConnection with all that it holds.
void make_idle(Resources& resources, Connection& connection);

}  // namespace sosgate::tcp
