#include "dataplane/tcp/editing/emit.h"

#include "dataplane/tcp/state/path.h"

namespace sosgate::tcp {
namespace {

constexpr size_t max_sack_size = 24;  // Three blocks fit beside timestamps.

class HeaderWriter {
 public:
  HeaderWriter(uint16_t from, uint16_t to, Seq seq, uint8_t flags, Feedback feedback) {
    put16(bytes_.data(), from);
    put16(&bytes_[2], to);
    put32(&bytes_[4], seq.value);
    put32(&bytes_[8], feedback.ack.value);
    put8(&bytes_[13], flags);
    put16(&bytes_[14], feedback.window);
  }

  void add_timestamps(Seq value, Seq echo) {
    char* data = add_option(option::timestamps, 8);
    put32(data, value.value);
    put32(data + 4, echo.value);
  }
  void add_sack(std::string_view blocks) { blocks.copy(add_option(option::sack, blocks.size()), blocks.size()); }

  std::span<char> finish() {
    put8(&bytes_[12], size_ / 4 << 4);
    return {bytes_.data(), size_};
  }

 private:
  char* add_option(uint8_t kind, size_t data_size) {
    char* at = &bytes_[size_];
    put32(at, option::no_operation * 0x01010000U | uint32_t{kind} << 8 | static_cast<uint32_t>(data_size + 2));
    size_ += 4 + data_size;
    return at + 4;
  }

  std::array<char, max_header_size> bytes_{};
  size_t size_ = min_header_size;
};

}  // namespace

Feedback give_feedback(const Flow& flow) {
  const Feedback feedback = feedback_for(flow);
  if (feedback.ack == flow.stream().next && feedback.ack != flow.busy().told) {
    flow.reverse().busy().echo = flow.stream().timestamp;
  }
  flow.busy().told = feedback.ack;
  flow.busy().is_throttled = should_throttle(flow);
  flow.stream().is_ack_owed = false;
  return feedback;
}

void emit(const Flow& flow, const Emission& emission) {
  const BusyStream& busy = flow.busy();
  if (busy.headers.size() == 0) {
    return;
  }
  const Feedback feedback = give_feedback(flow.reverse());
  const size_t step = segment_size(flow);
  size_t at = 0;
  do {
    const std::string_view payload = before(after(emission.payload, at), step);
    const bool is_last = at + step >= emission.payload.size();
    HeaderWriter header{busy.envelope.source.port, busy.envelope.destination.port, emission.seq + at,
                        is_last ? emission.flags : flag::ack, feedback};
    if (flow.stream().has_timestamps || flow.reverse().stream().has_timestamps) {
      header.add_timestamps(flow.stream().timestamp, busy.echo);
    }
    if (!emission.sack_blocks.empty() && payload.empty()) {
      header.add_sack(before(emission.sack_blocks, max_sack_size));
    }
    flow.context().tx.send(busy.headers, {Protocol::tcp, header.finish(), payload, emission.dscp, emission.urgency});
    at += step;
  } while (at < emission.payload.size());
  flow.reverse().stream().is_ack_owed = limit_to_window(flow, emission.seq) != emission.seq;
}

void acknowledge(const Flow& flow) {
  // The newest block comes first (RFC 2018 4). That is nearly always the highest.
  std::array<char, max_sack_size> blocks{};
  size_t size = 0;
  const SegmentQueue& ahead = flow.busy().ahead;
  const bool may_sack =
      !flow.connection.saw_handshake() || (flow.history().offered_sack && flow.reverse().history().offered_sack);
  const Time reported_until = flow.now() - round_trip(flow);
  for (auto queued = ahead.rbegin(); may_sack && queued != ahead.rend(); ++queued) {
    const Segment& segment = queued->segment;
    if (queued->arrived_at > reported_until) {
      continue;
    }
    if (size == 0 || segment.end() < Seq{get32(&blocks[size - 8])}) {
      if (size == blocks.size()) {
        break;
      }
      put32(&blocks[size + 4], segment.end().value);
      size += 8;
    }
    put32(&blocks[size - 8], segment.seq.value);
  }
  const Flow back = flow.reverse();
  emit(back, {.seq = limit_to_window(back, next_to_send(back)), .sack_blocks = {blocks.data(), size}});
}

void probe_receiver(const Flow& flow) {
  // The receiver discards it, with the feedback that it carries.
  BusyStream& back = flow.reverse().busy();
  const Seq told = back.told;
  const bool is_throttled = back.is_throttled;
  const bool is_ack_owed = flow.reverse().stream().is_ack_owed;
  emit(flow, {.seq = flow.stream().acked - 1});
  back.told = told;
  back.is_throttled = is_throttled;
  flow.reverse().stream().is_ack_owed = is_ack_owed;
}

void reset_sender(WorkerContext& context, const Packet& packet, const Segment& segment, PortRole port, bool provoke) {
  if (!Headers::fit(packet)) {
    return;
  }
  const uint16_t source_port = get16(segment.header.data());
  const uint16_t destination_port = get16(&segment.header[2]);
  Headers headers;
  headers.copy_reversed(packet, port);
  HeaderWriter reset{destination_port, source_port, segment.ack, flag::rst, {}};
  context.tx.send(headers, {Protocol::tcp, reset.finish(), {}});
  if (provoke) {
    // Far outside any window, so that it changes nothing and is answered with an acknowledgement.
    headers.copy_onward(packet, port);
    HeaderWriter stray{
        source_port, destination_port, segment.seq - (1U << 30), flag::ack, {segment.ack, segment.window}};
    context.tx.send(headers, {Protocol::tcp, stray.finish(), {}});
  }
}

}  // namespace sosgate::tcp
