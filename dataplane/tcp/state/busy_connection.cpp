#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

namespace {

// `envelope` is that of this direction. The headers are left empty.
bool add_busy_connection(const Flow& flow, const Envelope& envelope) {
  BusyConnection* busy = flow.resources.busy_connections.make();
  if (busy == nullptr) {
    flow.resources.count(Counter::no_buffer);
    return false;
  }
  busy->connection = &flow.connection;
  flow.connection.busy = busy;
  flow.connection.is_busy = true;

  flow.busy().envelope = envelope;
  const Side other_side = envelope.from == Side::access ? Side::core : Side::access;
  flow.reverse().busy().envelope = {envelope.destination, envelope.source,
                                    envelope.from == Side::unknown ? Side::unknown : other_side, Transport::tcp};
  for (const Flow& each : {flow, flow.reverse()}) {
    each.busy().told = std::min(each.stream().acked - each.history().shift, each.stream().next);
    each.busy().echo = each.reverse().stream().timestamp;
    each.busy().fast_resent_at = each.stream().acked - 1;
  }
  return true;
}

}  // namespace

bool make_busy(const Flow& flow, const RxSegment& rx) {
  if (flow.is_busy()) {
    return true;
  }
  const Packet& packet = *rx.packet;
  const PortRole port = rx.rx_frames.port;
  if (!add_busy_connection(flow, flow.context().envelope_of(packet, port, Transport::tcp))) {
    return false;
  }
  if (rx.segment.timestamps_at != 0) {
    flow.busy().echo = rx.segment.echo();
  }
  if (!rx.rx_frames.is_protected && Headers::fit(packet)) {
    flow.busy().headers.copy_onward(packet, port);
    flow.reverse().busy().headers.copy_reversed(packet, port);
    flow.reverse().busy().are_headers_guessed = true;
  }
  return true;
}

bool make_busy(const Flow& flow, const KeptFlow& kept) {
  if (!flow.is_busy() && add_busy_connection(flow, kept.envelope)) {
    flow.busy().headers = kept.onward;
    flow.reverse().busy().headers = kept.back;
  }
  return flow.is_busy();
}

bool has_edits_in_flight(const BusyConnection& busy) {
  return std::ranges::any_of(busy.streams, [](const BusyStream& each) {
    return !each.splices.empty() || !each.answers.empty() || each.reassembly.stage == Reassembly::Stage::owned;
  });
}

bool keeps_lengths(const Connection& connection) {
  const auto holds = [](const BusyStream& each) { return each.splices.keep_lengths(); };
  return connection.histories[0].shift == 0 && connection.histories[1].shift == 0 &&
         (!connection.is_busy || std::ranges::all_of(connection.busy->streams, holds));
}

bool is_aligned(const Connection& connection) {
  const auto owes_bytes = [](BusyStream& each) {
    return !each.answers.empty() || (each.reassembly.is_held() && each.told > each.reassembly.start) ||
           (!each.splices.empty() && each.told > each.splices.front().in_begin);
  };
  return keeps_lengths(connection) &&
         (!connection.is_busy || std::ranges::none_of(connection.busy->streams, owes_bytes));
}

bool is_idle(const BusyConnection& busy) { return !has_edits_in_flight(busy) && only_awaits_acknowledgements(busy); }

bool only_awaits_acknowledgements(const BusyConnection& busy) {
  return std::ranges::all_of(busy.streams, [](const BusyStream& each) {
    return each.reassembly.stage == Reassembly::Stage::none && each.ahead.empty() && each.waiting.empty() &&
           each.suspect.bytes.size() == 0 && each.answers.empty() && each.splices.unsent() == 0;
  });
}

Time next_deadline(const BusyConnection& busy) {
  Time next = never;
  for (const BusyStream& each : busy.streams) {
    // As one list, GCC copies them through the stack and stalls on reading them back.
    next = std::min(next, std::min(each.delayed_ack_at, each.reassembly_ends_at));
    next = std::min(next, std::min(each.suspect_ends_at, each.probe_at));
    next = std::min(next, std::min(each.gap_ends_at, each.resend_at));
    next = std::min(next, each.ack_due_at);
  }
  return next;
}

QueuedSegment* queue_segment(const Flow& flow, RxSegment& rx, bool keep_frames) {
  Resources& resources = flow.resources;
  RxFrames& rx_frames = rx.rx_frames;
  QueuedSegment* queued = resources.queued.make();
  if (queued == nullptr) {
    return nullptr;
  }
  const Segment& segment = rx.segment;
  queued->segment = segment;
  queued->arrived_at = flow.now();
  queued->is_intact = rx_frames.permission == Permission::edit && rx.has_valid_checksum();
  if (!keep_frames || rx_frames.form != RxFrames::Form::frame) {
    if (!queued->copy.append({segment.header.data(), segment.header.size() + segment.payload.size()},
                             resources.buffers)) {
      resources.queued.destroy(queued);
      return nullptr;
    }
    queued->segment.parse(queued->copy.view());
  }
  if (!keep_frames) {
    queued->rx_frames.seal(Permission::read);
    return queued;
  }
  if (rx_frames.frames.size() > 1) {
    const bool has_room = resources.queued_fragments + rx_frames.frames.size() <= Resources::max_queued_fragments;
    if (!has_room && rx_frames.form == RxFrames::Form::sealed) {
      resources.queued.destroy(queued);
      return nullptr;
    }
    if (!has_room) {
      flow.context().tx.absorb(rx_frames.frames);  // The segment will be sent from its copy.
    }
    queued->fragments = rx_frames.frames.size();
    resources.queued_fragments += queued->fragments;
  }
  queued->rx_frames = std::move(rx_frames);
  return queued;
}

void free_queued(Resources& resources, QueuedSegment* queued) {
  resources.queued_fragments -= queued->fragments;
  resources.context.tx.absorb(queued->rx_frames.frames);
  resources.queued.destroy(queued);
}

void drop_answers(const Flow& flow) {
  flow.busy().answers.clear_and_dispose([&](Splice* answer) { flow.resources.splices.destroy(answer); });
}

void make_idle(Resources& resources, Connection& connection) {
  if (connection.busy == nullptr) {
    return;
  }
  for (BusyStream& each : connection.busy->streams) {
    for (SegmentQueue* list : {&each.waiting, &each.ahead}) {
      list->clear_and_dispose([&](QueuedSegment* queued) { free_queued(resources, queued); });
    }
    each.splices.clear(resources.splices);
    each.answers.clear_and_dispose([&](Splice* answer) { resources.splices.destroy(answer); });
    if (each.reassembly.spare != nullptr) {
      resources.splices.destroy(each.reassembly.spare);
    }
  }
  connection.is_busy = false;
  resources.busy_connections.destroy(std::exchange(connection.busy, nullptr));
}

}  // namespace sosgate::tcp
