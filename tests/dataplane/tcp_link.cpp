#include "tests/dataplane/tcp_link.h"

#include "tests/support/sip.h"

namespace sosgate::test {

using namespace std::chrono_literals;

TcpOptions random_options(std::mt19937& random, const TcpOptions& negotiated) {
  TcpOptions options = negotiated;
  options.first_seq =
      one_of<uint32_t>(random, {static_cast<uint32_t>(random()), UINT32_MAX - static_cast<uint32_t>(random() % 9000)});
  options.mss = one_of<uint16_t>(random, {200, 536, 1220, 1440});
  options.window = one_of<uint32_t>(random, {400, 3000, 65535, 65535});
  options.nagle = random() % 3 == 0;
  options.random_cuts = random() % 2 == 0;
  options.mtu = random() % 8 == 0 ? 600 : 1500;
  return options;
}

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
      in_flight_.emplace(rig_->now + stretch_of(leg).delay + 1ms * (happens(faults.reorder) ? 1 + random_() % 15 : 0),
                         std::pair{leg, frame});
    }
  }
}

void TcpLink::transmit(Leg leg) {
  Frames frames = (leg == from_phone ? phone : core).transmit(rig_->now);
  for (std::string& frame : frames) {
    frame[1] = static_cast<char>(frame[1] + stretch_of(leg == from_phone ? to_core : to_phone).known_mac);
    frame[7] = static_cast<char>(frame[7] + stretch_of(leg).mac);
    frame[8] = stretch_of(leg).has_virtual_mac ? 'v' : frame[8];
  }
  launch(leg, frames);
}

void TcpLink::deliver(Leg leg, const std::string& frame) {
  const Stretch& stretch = stretch_of(leg);
  if (frame[1] != 'm' + stretch.mac) {
    return;
  }
  const bool may_be_fragmented = number_at(frame, 12, 2) == 0x0800 && (frame[20] & 0x40) == 0;
  if (frame.size() - 14 > stretch.mtu && !may_be_fragmented) {
    launch(leg == to_phone ? from_phone : from_core, {Path::too_large(frame, stretch.mtu)});
  } else {
    (leg == to_phone ? phone : core).receive(frame);
  }
}

// True if anything moved.
bool TcpLink::step() {
  std::array<Frames, 2> arriving;
  while (!in_flight_.empty() && in_flight_.begin()->first <= rig_->now) {
    const auto [leg, frame] = in_flight_.extract(in_flight_.begin()).mapped();
    if ((is_bypassed || stretch_of(leg).is_detoured) && (leg == from_phone || leg == from_core)) {
      launch(leg == from_phone ? to_core : to_phone, {frame});
    } else if (leg == from_phone || leg == from_core) {
      arriving.at(leg).push_back(frame);
    } else {
      deliver(leg, frame);
    }
  }
  for (const auto& [leg, side] : {std::pair{from_phone, Side::access}, {from_core, Side::core}}) {
    random_() % 2 == 0 ? rig_->send_at_once(side, arriving.at(leg)) : rig_->send(side, arriving.at(leg));
  }
  transmit(from_phone);
  transmit(from_core);
  for (const auto& [leg, side] : {std::pair{to_phone, Side::access}, {to_core, Side::core}}) {
    if (const Frames frames = rig_->take(side); !is_bypassed) {
      launch(leg, frames);
    }
  }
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

std::string usual_spelling(const std::string& message) {
  static const std::map<std::string, std::string> long_names{
      {"v", "Via"},     {"f", "From"},           {"t", "To"},           {"i", "Call-ID"},
      {"m", "Contact"}, {"l", "Content-Length"}, {"c", "Content-Type"}, {"k", "Supported"}};
  size_t at = message.find("\r\n") + 2;
  std::string text = message.substr(0, at);
  for (size_t end = 0; (end = message.find("\r\n", at)) != at && end != npos; at = end + 2) {
    const size_t colon = std::min(message.find(':', at), end);
    const size_t value = std::min(message.find_first_not_of(' ', colon + 1), end);
    const std::string name = message.substr(at, colon - at);
    text += (long_names.contains(name) ? long_names.at(name) : name) + ": " + message.substr(value, end + 2 - value);
  }
  return text + message.substr(at);
}

std::vector<std::string> take_messages(const std::string& stream, size_t& at) {
  std::vector<std::string> messages;
  for (;;) {
    at = std::min(stream.find_first_not_of("\r\n", at), stream.size());
    const size_t head_end = stream.find("\r\n\r\n", at);
    if (head_end == npos) {
      return messages;
    }
    const std::string head = usual_spelling(stream.substr(at, head_end + 4 - at));
    const size_t size = head_end + 4 - at + std::stoul(header_values(head, "Content-Length").at(0));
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
