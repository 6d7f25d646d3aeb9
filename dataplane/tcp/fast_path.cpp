// The segments that nearly all are: the next in order, on a connection that holds nothing, with nothing in them to
// hold. They may pack any number of messages, and those of one write are read together. This leaves the connection just
// as Tcp::on_segment would, and for one that is in step and whose handshake was seen it touches one cache line of
// state.
#include "dataplane/tcp/editing/relay.h"
#include "dataplane/tcp/editing/sequence_numbers.h"
#include "dataplane/tcp/framing/coalescing.h"
#include "dataplane/tcp/framing/content_length.h"
#include "dataplane/tcp/tcp.h"
#include "dataplane/tcp/tracking/tracking.h"

namespace sosgate::tcp {
namespace {

bool is_next_in_order(const Flow& flow, const Segment& segment) {
  constexpr uint8_t telling_flags = flag::fin | flag::syn | flag::rst | flag::ack | flag::urg;
  const Stream& stream = flow.stream();
  const Stream& back = flow.reverse().stream();
  const Seq sent = flow.connection.is_edited ? to_output(flow.reverse(), back.next) : back.next;
  return (segment.flags & telling_flags) == flag::ack && !segment.is_signed && segment.seq == stream.next &&
         stream.is_placed && stream.saw_ack && !stream.saw_fin && back.saw_segment &&
         (back.saw_ack || flow.connection.saw_handshake()) && segment.ack >= back.acked && segment.ack <= sent &&
         !echoes_unseen_timestamp(flow, segment);
}

// Whether an edited connection's segment needs only new numbers.
bool needs_only_renumbering(const Flow& flow, const Segment& segment) {
  const bool may_settle = flow.context().settles_tcp && !segment.payload.empty() && shift_at(flow, segment.seq) != 0;
  return !may_settle && segment.sack_size == 0 && !flow.history().saw_other_connection &&
         (!flow.is_busy() || only_awaits_acknowledgements(*flow.connection.busy));
}

// Frames a segment's messages with a copy of the stream's framer, and changes nothing else until commit().
class OrdinaryMessages {
 public:
  OrdinaryMessages(const Flow& flow, const Packet& packet)
      : flow_(flow), packet_(packet), framer_(flow.stream().framer) {}

  // False if anything in the bytes needs the slow path.
  bool read(std::string_view bytes) {
    if (framer_.is_lost() || flow_.stream().may_be_in_body) {
      return false;
    }
    if (framer_.is_in_message() && !consume(bytes)) {
      return false;
    }
    return bytes.empty() || read_others(bytes);
  }

  void commit() const {
    flow_.stream().framer = framer_;
    flow_.context().counters.add(Counter::sip_messages, count_);
    for (size_t index = 0; index < copy_count_; ++index) {
      ReadOnlyEditor editor;
      flow_.context().inspector.handle({copies_[index].data, copies_[index].size}, envelope(), editor);
    }
  }

 private:
  struct Copy {
    const char* data;
    size_t size;
  };

  Envelope envelope() const {
    const char* ports = packet_.payload.data();
    return {
        {packet_.source, get16(ports)}, {packet_.destination, get16(ports + 2)}, flow_.stream().from, Transport::tcp};
  }

  bool consume(std::string_view& bytes) {
    bytes.remove_prefix(framer_.consume_head(bytes));
    if (const size_t left = framer_.body_left(); left != 0) {
      if (left != bytes.size() && find_suspect_start_line(bytes, left) != npos) {
        return false;
      }
      bytes.remove_prefix(framer_.consume_body(bytes.size()));
    }
    return framer_.is_in_message() || (!framer_.is_lost() && framer_.saw_length());
  }

  [[gnu::noinline]] bool read_others(std::string_view bytes) {
    WorkerContext& context = flow_.context();
    const Envelope where = envelope();
    while (!bytes.empty()) {
      if (!sip::has_known_opening(bytes)) [[unlikely]] {
        bytes = after(bytes, sip::filler_size(bytes));
        if (bytes.empty() || !sip::has_known_opening(bytes)) {
          return bytes.empty();
        }
      }
      context.prefetches.fetch<4>();
      const std::string_view rest = bytes;
      framer_.begin_message();
      ++count_;
      if (!consume(bytes)) {
        return false;
      }
      const std::string_view text = before(rest, rest.size() - bytes.size());
      context.prefetches.fetch<4>();
      const Inspection inspection = context.inspector.inspection_of(text, where);
      if (inspection != Inspection::none && inspection != Inspection::copy) {
        return false;
      }
      if (inspection == Inspection::copy) {
        // While a port is full, the inspector may want the message to leave first.
        if (framer_.is_in_message() || copy_count_ == copies_.size() || context.tx.has_backlog()) {
          return false;
        }
        copies_[copy_count_++] = {text.data(), text.size()};
      }
    }
    return true;
  }

  const Flow& flow_;
  const Packet& packet_;
  sip::Framer framer_;
  size_t count_ = 0;
  size_t copy_count_ = 0;
  std::array<Copy, 8> copies_;  // Whole messages that the inspector reads and does not change.
};

// For an unedited connection.
void track_ordinary(const Flow& flow, const Segment& segment) {
  if (!flow.reverse().stream().saw_syn) {
    note_segment_size(flow, segment);
  }
  hear_receiver(flow.reverse(), segment.ack);
  track_timestamps(flow, segment);
  Stream& back = flow.reverse().stream();
  back.acked = segment.ack;
  back.window = segment.window;
  back.saw_ack = true;
  back.has_syn_window = back.is_ack_owed = false;
}

}  // namespace

bool Tcp::is_sound(const Connection* connection) const {
  return connection != nullptr && !connection->is_broken && !connection->is_unlisted && !connection->is_restored &&
         !connection->was_reset && connection->epoch == epoch_ && !was_bypassed_;
}

size_t Tcp::take_ordinary(std::span<const Packet> packets, std::span<rte_mbuf* const> frames, PortRole port) {
  const Packet& packet = packets.front();
  Connection* connection = table_.confirm(packet.likely_slot, packet.flow_hash);
  Segment segment;
  if (!is_sound(connection) || connection->application != Application::sip || !segment.parse(packet.payload)) {
    return 0;
  }
  const Flow flow{resources_, *connection, direction_of(packet)};
  if (!is_next_in_order(flow, segment) ||
      (connection->is_edited ? !needs_only_renumbering(flow, segment) : connection->is_busy)) {
    return 0;
  }
  const Write write = find_write(packets, segment);
  packets = packets.first(write.segments);
  if (write.size != 0) {
    OrdinaryMessages messages{flow, packet};
    if (!messages.read(coalesce(packets, segment.header.size(), resources_.coalescing_room))) {
      return 0;
    }
    messages.commit();
  }
  const Seq end = segment.seq + write.size;
  age_evidence(*connection, context_.seconds);
  if (write.size != 0 && is_due_for_timing(flow)) [[unlikely]] {
    start_timing(flow, to_output(flow, segment.seq) + write.size);
  }
  if (!connection->is_edited) [[likely]] {
    track_ordinary(flow, segment);
    flow.stream().next = end;
    context_.tx.forward(frames.first(write.segments), port);
    return write.segments;
  }
  track(flow, segment);
  flow.stream().next = flow.history().high = end;
  if (flow.is_busy()) {
    track_headers(flow, packets.back(), port);
  }
  renumber_in_place(flow, packets);
  context_.tx.forward(frames.first(write.segments), port);
  flush(*connection);
  return write.segments;
}

}  // namespace sosgate::tcp
