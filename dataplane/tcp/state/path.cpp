#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

using namespace std::chrono_literals;

// Its 16 bits wrap after 4 s.
using Ticks = std::chrono::duration<uint16_t, std::ratio<1, 16384>>;

constexpr size_t default_ipv4_mss = 536;  // RFC 9293 3.7.1.
// Every IPv6 path takes this (RFC 8200 5), and nearly every IPv4 path. So no segment of ours is lost to find out more.
constexpr size_t largest_packet = 1280;

uint16_t ticks_in(Duration time) { return static_cast<uint16_t>(time / std::chrono::ceil<Duration>(Ticks{1})); }

}  // namespace

bool needs_probe(const Flow& flow) {
  const Stream& stream = flow.stream();
  return flow.is_on_wire() && (stream.way_back == WayBack::unknown || stream.way_back == WayBack::doubted) &&
         (!stream.saw_ack || keeps_lengths(flow.connection));
}

bool has_way_back(const Flow& flow) {
  return !is_way_back_in_doubt(flow) || (flow.stream().way_back == WayBack::doubted && !keeps_lengths(flow.connection));
}

void start_timing(const Flow& flow, Seq end) {
  if (!flow.stream().is_timed && flow.is_on_wire()) {
    flow.stream().is_timed = true;
    flow.history().timed_end = end;
    flow.history().timed_at = ticks_in(flow.now().time_since_epoch());
  }
}

void finish_timing(const Flow& flow, Seq ack) {
  StreamHistory& history = flow.history();
  if (ack < history.timed_end) {
    return;
  }
  flow.stream().is_timed = false;
  const int sample = static_cast<uint16_t>(ticks_in(flow.now().time_since_epoch()) - history.timed_at) + 1;
  // A loss or a delayed acknowledgement makes a sample too long, and nothing makes it too short. A probe is answered
  // at once.
  const bool is_taken_whole = history.round_trip == 0 || (flow.is_busy() && flow.busy().is_probing());
  if (sample <= ticks_in(1s)) {
    history.round_trip =
        static_cast<uint16_t>(is_taken_whole ? sample : std::min(sample, 2 * history.round_trip + ticks_in(1ms)));
  }
}

Duration round_trip(const Flow& flow) {
  constexpr Duration unmeasured = 50ms;
  const Ticks measured{flow.history().round_trip};
  if (!flow.is_on_wire() || (measured.count() != 0 && measured < 1ms)) {
    return {};
  }
  return measured.count() != 0 ? std::chrono::ceil<Duration>(measured) : unmeasured;
}

void note_segment_size(const Flow& flow, const Segment& segment) {
  const auto size = static_cast<uint16_t>(segment.header.size() + segment.payload.size());
  uint16_t& full = flow.history().full_segment;
  // One that does not end its write is as large as the sender dares to make it.
  const bool is_full = !segment.has(flag::psh) && size >= min_header_size + default_ipv4_mss;
  // Until then, the MSS of a handshake says more than a short segment does.
  if (is_full || (size > full && (full != 0 || !flow.reverse().stream().saw_syn))) {
    full = size;
  }
}

void note_path_mtu(const Flow& flow, size_t mtu, size_t ip_header_size) {
  const size_t size = std::min(mtu, largest_packet);
  flow.history().full_segment = static_cast<uint16_t>(size - std::min(size - 1, ip_header_size));
}

size_t segment_size(const Flow& flow) {
  const Headers& headers = flow.busy().headers;
  const StreamHistory& history = flow.history();
  const size_t base_size = is_ipv6(headers.ip()) ? ipv6_size : ipv4_size;
  const size_t largest = std::min(largest_packet, flow.context().tx.mtu()) - base_size - min_header_size;
  const size_t default_mss = is_ipv6(headers.ip()) ? largest : default_ipv4_mss;
  const size_t taken = std::max<size_t>(history.full_segment, min_header_size + default_mss) - min_header_size;
  const size_t announced = history.mss != 0 ? history.mss : default_mss;
  size_t mss = !flow.reverse().stream().saw_syn ? taken
               : history.full_segment != 0      ? std::min(announced, taken)
                                                : announced;
  // Routers may fragment our IPv4 packets, so repeated loss is all that we learn of a path that drops fragments.
  mss = std::min({mss, largest, flow.busy().resends >= 3 ? default_mss : mss});
  const size_t options = headers.header_size - base_size + (flow.stream().has_timestamps ? timestamps_size : 0);
  return mss > options + 16 ? mss - options : 16;
}

std::array<bool, 2> note_headers(const Flow& flow, const Packet& packet, PortRole port) {
  Headers& onward = flow.busy().headers;
  Headers& back = flow.reverse().busy().headers;
  if (onward.size() == 0 || !Headers::fit(packet)) {
    return {};
  }
  Headers::Macs onward_before = onward.macs();
  const Headers::Macs back_before = back.macs();
  onward.copy_onward(packet, port);
  // With VRRP, frames come from another address than they go to, so a guess that was wrong shows no change.
  if (std::exchange(flow.busy().are_headers_guessed, false) && flow.busy().resends == 0) {
    onward_before = onward.macs();
  }
  // The two directions may use different routers, so the other one's own frames count until they fail.
  if (onward.macs().source != onward_before.source || flow.reverse().busy().resends != 0) {
    back.set_macs({onward.macs().source, onward.macs().destination});
  }
  return {onward.macs().destination != onward_before.destination, back.macs().destination != back_before.destination};
}

}  // namespace sosgate::tcp
