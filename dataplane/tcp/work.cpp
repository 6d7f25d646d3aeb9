#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

bool make_busy(const Flow& flow, const Piece& piece) {
  if (flow.is_busy()) {
    return true;
  }
  Work* work = flow.resources.works.make();
  if (work == nullptr) {
    flow.resources.count(Counter::no_buffer);
    return false;
  }
  work->connection = &flow.connection;
  flow.connection.work = work;

  const Packet& packet = *piece.packet;
  const PortRole port = piece.arrival.port;
  const Envelope& envelope = flow.lane().envelope = flow.station().envelope_of(packet, port, Transport::tcp);
  const Side other_side = envelope.from == Side::access ? Side::core : Side::access;
  flow.reverse().lane().envelope = {envelope.destination, envelope.source,
                                    envelope.from == Side::unknown ? Side::unknown : other_side, Transport::tcp};
  if (!piece.arrival.is_protected && Headers::fit(packet)) {
    flow.lane().headers.copy_onward(packet, port);
    flow.reverse().lane().headers.copy_reversed(packet, port);
  }
  for (const Flow& each : {flow, flow.reverse()}) {
    each.lane().told = std::min(each.stream().acked - each.stream().shift, each.stream().next);
    each.lane().fast_resent_at = each.stream().acked - 1;
  }
  return true;
}

bool has_edits_in_flight(const Work& work) {
  return std::ranges::any_of(work.lanes, [](const Lane& lane) {
    return !lane.splices.empty() || !lane.answers.empty() || lane.capture.stage == Capture::Stage::owned;
  });
}

bool is_idle(const Work& work) {
  return !has_edits_in_flight(work) && std::ranges::all_of(work.lanes, [](const Lane& lane) {
    return lane.capture.stage == Capture::Stage::none && lane.ahead.empty() && lane.waiting.empty();
  });
}

Time next_deadline(const Work& work) {
  Time next = never;
  for (const Lane& lane : work.lanes) {
    next = std::min({next, lane.nudge_at, lane.capture_ends_at, lane.gap_ends_at, lane.resend_at});
  }
  return next;
}

Parked* park(const Flow& flow, Piece& piece, bool keep_frames) {
  Resources& resources = flow.resources;
  Arrival& arrival = piece.arrival;
  Parked* parked = resources.parked.make();
  if (parked == nullptr) {
    return nullptr;
  }
  const Segment& segment = piece.segment;
  parked->segment = segment;
  parked->is_intact = arrival.reach == Reach::edit && piece.has_valid_checksum();
  if (!keep_frames || arrival.form != Arrival::Form::frame) {
    if (!parked->copy.append({segment.header.data(), segment.header.size() + segment.payload.size()},
                             resources.buffers)) {
      resources.parked.destroy(parked);
      return nullptr;
    }
    parked->segment.parse(parked->copy.view());
  }
  if (!keep_frames) {
    parked->arrival.seal(Reach::read);
    return parked;
  }
  if (arrival.frames.size() > 1) {
    const bool has_room = resources.parked_fragments + arrival.frames.size() <= Resources::max_parked_fragments;
    if (!has_room && arrival.form == Arrival::Form::sealed) {
      resources.parked.destroy(parked);
      return nullptr;
    }
    if (!has_room) {
      flow.station().outlet.absorb(arrival.frames);  // The segment will be sent from its copy.
    }
    parked->fragments = arrival.frames.size();
    resources.parked_fragments += parked->fragments;
  }
  parked->arrival = std::move(arrival);
  return parked;
}

void unpark(Resources& resources, Parked* parked) {
  resources.parked_fragments -= parked->fragments;
  resources.station.outlet.absorb(parked->arrival.frames);
  resources.parked.destroy(parked);
}

void make_idle(Resources& resources, Connection& connection) {
  if (connection.work == nullptr) {
    return;
  }
  for (Lane& lane : connection.work->lanes) {
    for (ParkedList* list : {&lane.waiting, &lane.ahead}) {
      list->clear_and_dispose([&](Parked* parked) { unpark(resources, parked); });
    }
    for (Splices* list : {&lane.splices, &lane.answers}) {
      list->clear_and_dispose([&](Splice* splice) { resources.splices.destroy(splice); });
    }
    if (lane.capture.spare != nullptr) {
      resources.splices.destroy(lane.capture.spare);
    }
  }
  resources.works.destroy(std::exchange(connection.work, nullptr));
}

}  // namespace sosgate::tcp
