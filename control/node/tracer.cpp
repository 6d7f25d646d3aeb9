#include "control/node/tracer.h"

namespace sosgate {

bool Tracer::begin(size_t count, std::chrono::seconds timeout, Done done) {
  constexpr size_t max_traces = 16;
  const std::lock_guard lock{mutex_};
  if (traces_.size() == max_traces) {
    return false;
  }
  traces_.push_back({count, std::chrono::steady_clock::now() + timeout, std::move(done), {}});
  return true;
}

void Tracer::note(const VerdictEvent& event) {
  const std::lock_guard lock{mutex_};
  for (Trace& trace : traces_) {
    if (trace.events.size() < trace.count) {
      trace.events.push_back(event);
    }
  }
}

void Tracer::finish_due() {
  const std::lock_guard lock{mutex_};
  traces_.remove_if([now = std::chrono::steady_clock::now()](const Trace& trace) {
    const bool is_due = trace.events.size() == trace.count || trace.deadline < now;
    if (is_due) {
      trace.done(trace.events);
    }
    return is_due;
  });
}

}  // namespace sosgate
