#include "tests/support/rig.h"

#include <stdexcept>

#include "tests/support/sip.h"

namespace sosgate::test {

Settings small_settings() {
  Settings settings;
  settings.limits = {.registrations = 1000,
                     .calls = 1000,
                     .connections = 1000,
                     .datagrams = 64,
                     .busy_connections = 256,
                     .held_frames = 512};
  return settings;
}

std::string ordinary_invite(const std::string& call_id) { return Sip::request("tel:+4930555012").call(call_id).text(); }
std::string invite_to_mark(const std::string& call_id) { return Sip::request("tel:110").call(call_id).text(); }
std::string invite_to_reject(const std::string& call_id) {
  return Sip::request("tel:17").call(call_id).cell("20801").text();
}

std::string as_marked(const std::string& invite) {
  return replaced(replaced(invite, "tel:110", "urn:service:sos.police"), "\r\n\r\n",
                  "\r\nResource-Priority: esnet.1\r\n\r\n");
}

Rig::Rig(const Settings& settings, unsigned ring_size, bool is_capture)
    : engine(settings, policy_from(example_policy_text()), Mode::enforce,
             {.is_capture = is_capture, .ring_size = ring_size}) {}

void Rig::send(Side from, const Frames& frames) {
  for (const std::string& frame : frames) {
    send_at_once(from, {frame});
  }
}

void Rig::send_at_once(Side from, const Frames& frames) {
  for (const std::string& frame : frames) {
    if (!engine.inject(from, frame)) {
      throw std::runtime_error("the pool has no buffer left for an arriving frame");
    }
  }
  for (size_t left = frames.size(); left != 0;) {
    const size_t taken = engine.poll(now);
    left = taken != 0 ? left - std::min(left, taken) : 0;
  }
  engine.drain(*this);
}

void Rig::wait(Duration time) {
  now += time;
  engine.poll(now);
  engine.drain(*this);
}

Frames Rig::take(Side toward, size_t most) {
  Frames frames;
  const auto keep = [&](std::string_view frame, uint32_t /*cut_off*/) { frames.emplace_back(frame); };
  for (size_t worker = 0; worker < engine.settings().workers; ++worker) {
    engine.collect(toward, keep, most - frames.size(), worker);
  }
  return frames;
}

void Rig::turn_off_progress_timer() {
  engine.set_policy(policy_from(replaced(example_policy_text(), "[mark]", "[mark]\nprogress_timeout = 0")));
}

void Rig::check_balance() {
  engine.finish(now, *this);
  while (take(Side::access).size() + take(Side::core).size() != 0) {
    wait({});
  }
  if (count(Counter::frames_received) + count(Counter::frames_made) !=
      count(Counter::frames_sent) + count(Counter::frames_absorbed) + count(Counter::output_full) +
          count(Counter::handover_full)) {
    throw std::runtime_error("frames have gone uncounted");
  }
  if (engine.frames_in_use() != 0) {
    throw std::runtime_error(std::to_string(engine.frames_in_use()) + " buffers have not come back");
  }
}

}  // namespace sosgate::test
