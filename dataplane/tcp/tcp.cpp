#include "dataplane/tcp/tcp.h"

#include "dataplane/tcp/editing/emit.h"
#include "dataplane/tcp/framing/application.h"
#include "dataplane/tcp/framing/reader.h"
#include "dataplane/tcp/framing/reassembly.h"
#include "dataplane/tcp/tracking/identity.h"
#include "dataplane/tcp/tracking/ordering.h"
#include "dataplane/tcp/tracking/tracking.h"

namespace sosgate::tcp {
namespace {

// If it is, the segment has been dealt with.
bool is_of_other_application(const Flow& flow, const Segment& segment) {
  const Connection& connection = flow.connection;
  if (!segment.payload.empty()) {
    detect_application(flow, segment);
  }
  if (!connection.is_opaque()) {
    return false;
  }
  if (!segment.payload.empty()) {
    count_blind_segment(flow.context(), connection.key, connection.application, !connection.is_unlisted);
  }
  track(flow, segment);
  pass_unread(flow, segment);
  return true;
}

}  // namespace

Tcp::Tcp(WorkerContext& context, ConnectionStore& store, Paging paging)
    : context_(context),
      resources_(context, store, paging),
      table_(context.settings.limits.connections / context.settings.workers + 1, paging),
      busy_(context.settings.limits.busy_connections),
      deadlines_(busy_.size(), never) {}

void Tcp::on_segment(const Packet& packet, RxFrames& rx_frames) {
  Segment segment;
  if (!segment.parse(packet.payload)) {
    resources_.count(Counter::malformed_packet);
    return;
  }
  const bool is_bypassed = context_.mode == Mode::bypass;
  epoch_ += std::exchange(was_bypassed_, is_bypassed) && !is_bypassed ? 1 : 0;

  const Key key = key_of(packet);
  const uint64_t hash = packet.flow_hash != 0 ? packet.flow_hash : table_.hash_of(packet);
  RxSegment rx{segment, rx_frames, &packet};
  Connection* connection = table_.find(key, hash);
  connection = connection != nullptr ? connection : open(key, hash, packet, rx);
  if (connection == nullptr) {
    return;
  }
  if (!connection->is_busy && !connection->is_edited) {
    if (is_bypassed) {
      return;
    }
    if (connection->epoch != epoch_) {
      restart(*connection);
    }
    connection->is_unlisted = !context_.has_sip_port(packet) && !rx_frames.is_protected;
  }
  connection->epoch = epoch_;
  if (connection->is_unlisted) {
    rx_frames.seal(Permission::read);
  } else if (connection->is_edited && context_.settles_tcp && rx_frames.form != RxFrames::Form::sealed) {
    rx_frames.permission = Permission::edit;  // To settle it, in any mode.
  }
  catch_up_with_fast_path(*connection);

  const Flow flow{resources_, *connection, direction_of(packet)};
  if (check_identity(flow, rx)) {
    age_evidence(*connection, context_.seconds);
    on_known_segment(flow, packet, rx);
    if (rx_frames.extent == Extent::partial) {
      end_partial_segment(flow, segment);
    }
  }
  if (connection->is_busy || connection->is_closed() || connection->is_edited) {
    flush(*connection);
  }
}

// False if the segment is to pass untouched, as one of another connection.
bool Tcp::check_identity(const Flow& flow, RxSegment& rx) {
  Connection& connection = flow.connection;
  const Segment& segment = rx.segment;
  if (!segment.has(flag::ack) || segment.has(flag::syn)) {
    return true;
  }
  const Match found = match(flow, segment);
  if (found == Match::same) {
    connection.is_restored = flow.history().saw_other_connection = false;
    connection.is_broken = connection.is_broken || (connection.is_edited && watch_for_stall(flow, segment));
    return true;
  }
  if (rx.rx_frames.form != RxFrames::Form::sealed && !rx.has_valid_checksum()) {
    return false;  // Its receiver will drop it.
  }
  if (found == Match::diverged) {
    connection.is_broken = true;
    return true;
  }
  // Anyone can forge a segment, so an edited connection that we have seen alive is given up only when both ends agree.
  flow.history().saw_other_connection = true;
  if (connection.is_edited && !connection.is_restored && !connection.is_closed() &&
      !flow.reverse().history().saw_other_connection) {
    report_requests(context_, segment.payload, context_.envelope_of(*rx.packet, rx.rx_frames.port, Transport::tcp));
    return false;
  }
  if (!connection.is_opaque()) {
    context_.counters.add(Counter::tcp_gap, connection.application == Application::sip ? 1 : 0);
    restart(connection);
  }
  return true;
}

void Tcp::on_broken_connection(const Flow& flow, RxSegment& rx) {
  Connection& connection = flow.connection;
  if (!rx.segment.has(flag::rst)) {
    context_.counters.add(Counter::tcp_resets, connection.was_reset ? 0 : 1);
    reset_sender(context_, *rx.packet, rx.segment, rx.rx_frames.port, !connection.was_reset);
  }
  connection.was_reset = true;
  context_.tx.absorb(rx.rx_frames.frames);
}

void Tcp::on_known_segment(const Flow& flow, const Packet& packet, RxSegment& rx) {
  Connection& connection = flow.connection;
  const Segment& segment = rx.segment;
  const Envelope envelope = context_.envelope_of(packet, rx.rx_frames.port, Transport::tcp);
  if (segment.has(flag::syn)) {
    if (starts_afresh(flow, segment)) {
      restart(connection);
    }
    track_syn(flow, segment);
    flow.stream().from = envelope.from;
    report_requests(context_, segment.payload, envelope);
    return;
  }
  if (connection.is_broken) {
    on_broken_connection(flow, rx);
    return;
  }
  if (connection.application != Application::sip && !connection.is_busy && !connection.is_edited &&
      is_of_other_application(flow, segment)) {
    return;
  }
  if (context_.observes_capture() && !connection.is_edited && !traced_.align(flow, segment)) {
    return;
  }
  if (!track(flow, segment)) {
    on_stray_segment(flow, rx);
    if (connection.streams[flow.direction].is_placed) {
      return;
    }
    track(flow, segment);
  }
  flow.stream().from = envelope.from;
  if (segment.has(flag::rst)) {
    on_reset(flow, rx);
    return;
  }

  // Only once this stream's first data has been read is it known whether the request that waits for it can be answered.
  const bool is_read_first =
      flow.is_busy() && flow.reverse().busy().is_probing() && flow.stream().may_be_in_body && !segment.payload.empty();
  if (flow.is_busy()) {
    if (rx.rx_frames.form == RxFrames::Form::frame) {
      track_headers(flow, packet, rx.rx_frames.port);
    }
    if (!is_read_first) {
      read_ahead(flow.reverse());
    }
  }
  if (segment.end() == segment.seq) {
    relay(flow, rx, Delivery::first);
  } else {
    receive(flow, rx, envelope);
  }
  if (is_read_first) {
    read_ahead(flow.reverse());
  }
  if (flow.is_busy()) {
    read_ahead(flow);
  }
}

// Either a new connection whose handshake we missed, or junk. An unedited connection loses nothing by starting again.
void Tcp::on_stray_segment(const Flow& flow, RxSegment& rx) {
  if (flow.connection.is_edited && (!flow.connection.is_closed() || rx.segment.payload.empty())) {
    const Seq high = flow.history().high;
    relay(flow, rx, Delivery::first);
    flow.history().high = high;
  } else if (!rx.segment.payload.empty()) {
    context_.counters.add(Counter::tcp_gap, is_taken_for_sip(flow) ? 1 : 0);
    restart(flow.connection);
  }
}

void Tcp::on_reset(const Flow& flow, RxSegment& rx) {
  Connection& connection = flow.connection;
  if (flow.is_busy()) {
    release_held(flow);
    release_held(flow.reverse());
  }
  // A reset out of sequence is ignored by its receiver too (RFC 5961 3.2), so the edits must carry on.
  const Seq seq = rx.segment.seq;
  const bool is_valid = seq == flow.stream().next || (flow.is_busy() && seq == flow.busy().told);
  relay(flow, rx, Delivery::first);
  connection.was_reset = connection.was_reset || is_valid || !connection.is_edited;
  connection.is_broken = is_valid && flow.is_busy() && has_edits_in_flight(*connection.busy);
}

FragmentAction Tcp::judge_first_fragment(const Packet& packet, const RxFrames& rx_frames) {
  if (packet.payload.size() < 4) {
    return FragmentAction::read;
  }
  const Key key = key_of(packet);
  const Connection* connection = table_.find(key, table_.hash_of(packet));
  if (!context_.has_sip_port(packet) || rx_frames.form == RxFrames::Form::sealed) {
    return connection != nullptr || context_.has_sip_port(packet) ? FragmentAction::read : FragmentAction::pass;
  }
  if (connection != nullptr ? connection->is_edited : resources_.store.find(key) != not_stored) {
    return FragmentAction::withhold;
  }
  const bool has_carried_sip = connection != nullptr && connection->application == Application::sip;
  if (context_.sip_ports->is_any() && !has_carried_sip &&
      (packet.payload.size() < min_header_size ||
       !opens_with_sip(after(packet.payload, tcp_header_size(packet.payload.data()))))) {
    return FragmentAction::pass;
  }
  // A segment that left in pieces could not be renumbered if the connection were edited before its last piece came.
  return context_.mode == Mode::enforce ? FragmentAction::hold : FragmentAction::read;
}

}  // namespace sosgate::tcp
