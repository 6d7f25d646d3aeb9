#include "dataplane/tcp/tracking/probing.h"

#include "dataplane/tcp/editing/emit.h"
#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

using namespace std::chrono_literals;

Duration probe_interval(const Flow& flow) { return round_trip(flow) + 25ms; }

// What is held then still arrives before the sender's retransmission timeout, of 200 ms and a round trip.
Duration probe_timeout(const Flow& flow) {
  return flow.history().round_trip != 0 ? std::max<Duration>(150ms, round_trip(flow) * 3 / 2) : 250ms;
}

void begin_wait(const Flow& flow, Duration first_probe_in) {
  BusyStream& busy = flow.busy();
  busy.probing = Probing::receiver;
  busy.has_sender_spoken = flow.history().must_probe = flow.stream().is_timed = false;
  busy.probe_at = flow.now() + first_probe_in;
  busy.gap_ends_at = busy.probe_at + probe_timeout(flow);
}

bool is_silent_to_sender_too(const Flow& flow) {
  return flow.busy().has_sender_spoken && flow.stream().way_back < WayBack::doubted;
}

}  // namespace

bool may_bring_edit(const Flow& flow, const Segment& segment, const Envelope& envelope) {
  if ((flow.history().must_probe && sip::filler_size(segment.payload) != segment.payload.size()) ||
      (flow.is_busy() && (flow.busy().reassembly.is_held() || !flow.busy().ahead.empty()))) {
    return true;
  }
  sip::Framer framer = flow.stream().framer;
  const int32_t known = flow.stream().next - segment.seq;
  framer.skip(std::max(-known, 0));
  for (std::string_view rest = after(segment.payload, std::max(known, 0));;) {
    rest = after(rest, framer.is_in_message() ? framer.consume(rest) : 0);
    rest = after(rest, framer.find_message(rest));
    if (rest.empty() || flow.context().inspector.may_be_edited(rest, envelope)) {
      return !rest.empty();
    }
    framer.begin_message();
  }
}

void start_probing(const Flow& flow) {
  begin_wait(flow, {});
  flow.busy().probe_at = flow.now() + probe_interval(flow);
  start_timing(flow, flow.stream().acked);
  probe_receiver(flow);
}

void probe_both_ends(const Flow& onward) {
  const auto needs_it = [](const Flow& each) { return needs_probe(each) && !each.busy().is_probing(); };
  const bool probes_core = needs_it(onward);
  if (probes_core) {
    start_probing(onward);
  }
  // Linux answers one probe in 500 ms, and this answer is to tell whether the core's has gone round us.
  if (needs_it(onward.reverse())) {
    begin_wait(onward.reverse(), probes_core ? probe_interval(onward) : Duration{});
  }
}

void on_probe_timer(const Flow& flow) {
  BusyStream& busy = flow.busy();
  busy.probe_at = busy.is_probing() ? flow.now() + probe_interval(flow) : never;
  probe_receiver(flow);
  if (!busy.is_probing() || !flow.stream().saw_ack || !flow.reverse().stream().saw_ack) {
    return;
  }
  probe_receiver(flow.reverse());
  if (busy.probing == Probing::receiver) {
    busy.probing = Probing::both;
    busy.gap_ends_at = std::max(busy.gap_ends_at, flow.now() + probe_interval(flow.reverse()));
  }
}

// A sender whose segment is held repeats it in that time, and a way round may be much longer than the path was.
bool extend_probing(const Flow& flow) {
  BusyStream& busy = flow.busy();
  if (busy.probing != Probing::both || busy.ahead.empty() || !is_silent_to_sender_too(flow)) {
    return false;
  }
  busy.probing = Probing::extended;
  busy.has_sender_spoken = false;
  busy.gap_ends_at = flow.now() + 400ms + round_trip(flow) + round_trip(flow.reverse());
  return true;
}

void end_unanswered_probing(const Flow& flow) {
  BusyStream& busy = flow.busy();
  const WayBack way_back = flow.stream().way_back;
  // With no segment held, a message of our own waits, for a call that has been silent for seconds already.
  const bool is_dead = busy.ahead.empty()
                           ? way_back < WayBack::doubted && flow.reverse().stream().way_back == WayBack::sure
                           : busy.probing == Probing::extended && is_silent_to_sender_too(flow);
  busy.probing = Probing::none;
  set_way_back(flow.stream(), is_dead                        ? WayBack::sure
                              : way_back >= WayBack::doubted ? WayBack::missing
                                                             : WayBack::unanswered);
}

}  // namespace sosgate::tcp
