#include "tests/dataplane/tcp_link.h"

#include "tests/support/sip.h"

namespace sosgate::test {

using namespace std::chrono_literals;

TcpLink::TcpLink(Rig& rig, const Path& path, const TcpOptions& phone_options, const TcpOptions& core_options,
                 uint32_t seed)
    : phone(path, phone_options, seed), core(path.reversed(), core_options, seed + 1), rig_(&rig), random_(seed) {
  phone.connect();
}

void TcpLink::launch(Leg leg, const Frames& frames) {
  const auto happens = [this](unsigned percent) { return random_() % 100 < percent; };
  for (const std::string& frame : frames) {
    if (happens(faults.loss) || (leg == to_core && is_cut_toward_core)) {
      continue;
    }
    for (int copies = happens(faults.repeat) ? 2 : 1; copies != 0; --copies) {
      in_flight_.emplace(rig_->now + 1ms * (happens(faults.reorder) ? 2 + random_() % 15 : 1), std::pair{leg, frame});
    }
  }
}

// True if anything moved.
bool TcpLink::step() {
  while (!in_flight_.empty() && in_flight_.begin()->first <= rig_->now) {
    const auto [leg, frame] = in_flight_.extract(in_flight_.begin()).mapped();
    if (leg == from_phone || leg == from_core) {
      rig_->send(leg == from_phone ? Side::access : Side::core, {frame});
    } else {
      (leg == to_phone ? phone : core).receive(frame);
    }
  }
  launch(from_phone, phone.transmit(rig_->now));
  launch(from_core, core.transmit(rig_->now));
  launch(to_phone, rig_->take(Side::access));
  launch(to_core, rig_->take(Side::core));
  return !in_flight_.empty();
}

bool TcpLink::run_until(const std::function<bool()>& condition, Duration limit) {
  for (const Time end = rig_->now + limit; !condition(); rig_->wait(step() ? 1ms : 20ms)) {
    if (rig_->now >= end) {
      return false;
    }
  }
  return true;
}

bool TcpLink::settle(Duration limit) {
  return run_until(
      [this] {
        return core.is_established() && phone.is_all_acknowledged() && core.is_all_acknowledged() &&
               in_flight_.empty() && rig_->engine.worker_status(0).busy_connections.value() == 0;
      },
      limit);
}

std::vector<std::string> take_messages(const std::string& stream, size_t& at) {
  std::vector<std::string> messages;
  for (;;) {
    at = std::min(stream.find_first_not_of("\r\n", at), stream.size());
    const size_t head_end = stream.find("\r\n\r\n", at);
    if (head_end == npos) {
      return messages;
    }
    const size_t size =
        head_end + 4 - at + std::stoul(header_values(stream.substr(at, head_end + 4 - at), "Content-Length").at(0));
    if (at + size > stream.size()) {
      return messages;
    }
    messages.push_back(stream.substr(at, size));
    at += size;
  }
}

std::string ack_for(const std::string& response) {
  return Sip::request("tel:17", "ACK")
      .call(header_values(response, "Call-ID").at(0))
      .with("To", header_values(response, "To").at(0))
      .text();
}

}  // namespace sosgate::test
