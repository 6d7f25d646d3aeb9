// A phone and a core joined through the pipeline by a network that may lose, repeat and reorder on all four legs, and
// whose routers, lengths and routes may change.
#pragma once

#include <functional>

#include "tests/dataplane/tcp_peer.h"
#include "tests/support/rig.h"

namespace sosgate::test {

// In percent of frames.
struct Faults {
  unsigned loss = 0;
  unsigned repeat = 0;
  unsigned reorder = 0;
};

// The network between the pipeline and one end.
struct Stretch {
  Duration delay = std::chrono::milliseconds{1};  // Each way.
  size_t mtu = 1500;             // Toward that end. Its router fragments what it may, and sends an error for the rest.
  bool is_detoured = false;      // What that end sends goes round the pipeline.
  char mac = 0;                  // Added to a byte of its MAC address. Frames to an earlier address are lost.
  bool has_virtual_mac = false;  // As with VRRP, its frames come from another address than the one that it takes.
  char known_mac = 0;            // What the other end sends to.
};

template <class T>
T one_of(std::mt19937& random, std::initializer_list<T> choices) {
  return std::data(choices)[random() % choices.size()];
}

// For one end of a connection whose options are these.
TcpOptions random_options(std::mt19937& random, const TcpOptions& negotiated);

class TcpLink {
 public:
  TcpLink(Rig& rig, const Path& path, const TcpOptions& phone_options = {}, const TcpOptions& core_options = {},
          uint32_t seed = 1);

  // Runs the clock until the condition holds. False if it does not within this time.
  bool run_until(const std::function<bool()>& condition, Duration limit = std::chrono::seconds{600});
  void run_for(Duration time) {
    run_until([] { return false; }, time);
  }
  // Until all that has been written is acknowledged, and the pipeline has nothing in flight.
  bool settle(Duration limit = std::chrono::seconds{600});

  void attach(Rig& rig) { rig_ = &rig; }

  TcpPeer phone;
  TcpPeer core;
  Faults faults;
  Stretch phone_side;
  Stretch core_side;
  bool is_cut_toward_core = false;
  bool is_bypassed = false;  // Frames go round the pipeline, and what it sends is lost.

 private:
  enum Leg : uint8_t { from_phone, from_core, to_phone, to_core };
  void launch(Leg leg, const Frames& frames);
  Stretch& stretch_of(Leg leg) { return leg == from_phone || leg == to_phone ? phone_side : core_side; }
  void transmit(Leg leg);
  void deliver(Leg leg, const std::string& frame);
  bool step();

  Rig* rig_;
  std::mt19937 random_;
  std::multimap<Time, std::pair<Leg, std::string>> in_flight_;
};

// The message with long header names and one space before each value, as the tests write it.
std::string usual_spelling(const std::string& message);

// Removes the whole messages from the front of a stream, by Content-Length, passing over keep-alives.
std::vector<std::string> take_messages(const std::string& stream, size_t& at);

// The phone's ACK to a 380 for invite_to_reject.
std::string ack_for(const std::string& response);

}  // namespace sosgate::test
