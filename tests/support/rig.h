// The real DPDK pipeline between two sides that a test plays, on the test's clock.
#pragma once

#include "dataplane/engine/memory_engine.h"
#include "tests/support/frames.h"

namespace sosgate::test {

// Tables small enough to start quickly.
Settings small_settings();

// The two ways in which a request with the example policy is an emergency, and one that is not.
std::string ordinary_invite(const std::string& call_id);
std::string invite_to_mark(const std::string& call_id);
std::string invite_to_reject(const std::string& call_id);
// What the core must get for invite_to_mark.
std::string as_marked(const std::string& invite);

class Rig : public Observer {
 public:
  explicit Rig(const Settings& settings = small_settings(), unsigned ring_size = 4096, bool is_capture = false);

  // Each frame gets its own turn of the worker's loop.
  void send(Side from, const Frames& frames);
  // They are all waiting at the first turn, so they come in bursts.
  void send_at_once(Side from, const Frames& frames);
  void wait(Duration time);
  // What has left toward this side since the last call.
  Frames take(Side toward, size_t most = SIZE_MAX);

  // For a test of something else, whose marked calls stay silent for long.
  void turn_off_progress_timer();

  uint64_t count(Counter counter) const { return engine.total(counter); }
  // Lets everything go, and throws unless every frame is accounted for and every buffer is back.
  void check_balance();

  void verdict(const VerdictEvent& event) override { verdicts.push_back(event); }
  void call_ended(const CallRecord& record) override { records.push_back(record); }
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}

  MemoryEngine engine;
  Time now{std::chrono::seconds{1'800'000'000}};
  std::vector<VerdictEvent> verdicts;
  std::vector<CallRecord> records;
};

}  // namespace sosgate::test
