#include "dataplane/tcp/state/invariants.h"

#include <cassert>

namespace sosgate::tcp {
namespace {

// They follow each other in both numberings, with the same bytes between them.
[[maybe_unused]] bool are_in_step(Splices& splices, uint32_t shift) {
  const Splice* last = nullptr;
  for (const Splice& each : splices) {
    if (each.in_end < each.in_begin || each.out_begin != each.in_begin + shift || each.sent > each.bytes.size() ||
        (last != nullptr && each.in_begin < last->in_end)) {
      return false;
    }
    shift = each.out_end().value - each.in_end.value;
    last = &each;
  }
  return true;
}

[[maybe_unused]] bool is_in_order(const SegmentQueue& queue) {
  return std::ranges::is_sorted(
      queue, [](const QueuedSegment& one, const QueuedSegment& other) { return one.segment.seq < other.segment.seq; });
}

}  // namespace

void assert_invariants(const Connection& connection) {
  assert(connection.is_edited || (connection.histories[0].shift == 0 && connection.histories[1].shift == 0));
  for (size_t direction = 0; direction < 2 && connection.is_busy; ++direction) {
    [[maybe_unused]] BusyStream& busy = connection.busy->streams[direction];
    assert(connection.busy->connection == &connection);
    assert(busy.splices.empty() || connection.is_edited);
    assert(are_in_step(busy.splices, connection.histories[direction].shift));
    // Only bytes that have been read are replaced, and those that we have acknowledged can always be given back.
    assert(busy.splices.empty() || busy.splices.back().in_end <= connection.streams[direction].next);
    assert(busy.reassembly.stage != Reassembly::Stage::owned || busy.reassembly.spare != nullptr);
    assert(busy.waiting.empty() || busy.reassembly.stage == Reassembly::Stage::waiting);
    assert(is_in_order(busy.waiting) && is_in_order(busy.ahead));
    // What is ours to deliver has a timer.
    assert((busy.splices.empty() && busy.answers.empty()) || busy.resend_at != never);
  }
}

}  // namespace sosgate::tcp
