// The SIP on a trunk behind the P-CSCF, over a TcpLink.
#pragma once

#include <deque>
#include <set>

#include "dataplane/tcp/state/connection_store.h"
#include "tests/dataplane/tcp_link.h"
#include "tests/support/sip.h"

namespace sosgate::test {

inline Settings settling() {
  Settings settings = small_settings();
  settings.tcp_settle = true;
  settings.limits.busy_connections = 1024;
  settings.limits.calls = 20000;
  return settings;
}

inline size_t unsettled(Rig& rig) { return rig.engine.connection_store().count_unsettled(to_seconds(rig.now)); }

// SOSGATE_SEEDS asks for a longer run of the simulations.
inline uint32_t seeds_to_simulate() {
  const char* wanted = secure_getenv("SOSGATE_SEEDS");
  return parse_number<uint32_t>(wanted != nullptr ? wanted : "").value_or(60);
}

// Requests one way and a response to each the other way. Every message must arrive in order with its meaning.
class Trunk {
 public:
  Trunk(Rig& rig, TcpLink& link) : rig_(rig), link_(link) {
    link.phone.allow_other_old_bytes();
    link.core.allow_other_old_bytes();
  }

  void send_ordinary(size_t count = 1) {
    for (; count != 0; --count) {
      const std::string id = next_id();
      send(id.back() % 3 == 0 ? ordinary_invite(id) : Sip::request("sip:a@b", "BYE").call(id).text());
    }
  }
  void send_to_mark() { send(invite_to_mark(next_id())); }
  void send_to_reject() { send(invite_to_reject(next_id())); }

  // True when every request has had its response.
  bool converse() {
    for (const std::string& request : take_messages(link_.core.received(), core_at_)) {
      on_request(usual_spelling(request));
    }
    for (const std::string& response : take_messages(link_.phone.received(), phone_at_)) {
      on_response(usual_spelling(response));
    }
    return open_.empty();
  }
  bool finish() {
    return link_.run_until([&] { return converse() || is_garbled; }) && !is_garbled;
  }
  void run_for(Duration time) {
    link_.run_until(
        [&] {
          converse();
          return false;
        },
        time);
  }

  // Sends ordinary requests, several in a write, until the trunk is in step. Returns how many it took.
  size_t run_until_in_step(size_t most = 1000) {
    size_t count = 0;
    for (; finish() && link_.settle() && unsettled(rig_) != 0 && count < most; count += 4) {
      send_ordinary(4);
    }
    return count;
  }

  size_t marked = 0;
  size_t redirected = 0;
  size_t missed = 0;  // Emergency requests that arrived unchanged.
  bool is_garbled = false;

 private:
  std::string next_id() {
    return "trunk-" + std::to_string(rig_.now.time_since_epoch().count() / 1'000'000 % 100'000) + "-" +
           std::to_string(++requests_sent_);
  }
  static std::string id_of(const std::string& message) { return header_values(message, "Call-ID").at(0); }

  void send(const std::string& request) {
    link_.phone.write(request);
    requests_.push_back(request);
    open_.insert(id_of(request));
  }

  void on_request(const std::string& request) {
    if (request.starts_with("ACK ")) {
      return;  // For a 380 that was sent before a drain.
    }
    while (!requests_.empty() && requests_.front().starts_with("INVITE tel:17") &&
           id_of(requests_.front()) != id_of(request)) {
      requests_.pop_front();
    }
    const std::string sent = requests_.at(0);
    requests_.pop_front();
    const bool is_emergency = sent.starts_with("INVITE tel:1");
    const bool is_marked = is_emergency && request.starts_with("INVITE urn:");
    const std::string wanted =
        is_marked ? as_marked(replaced(sent, sent.substr(7, sent.find(' ', 7) - 7), "tel:110")) : sent;
    is_garbled = is_garbled || request != wanted;
    marked += is_marked ? 1 : 0;
    missed += is_emergency && !is_marked ? 1 : 0;
    responses_.push_back(Sip::request("tel:1").call(id_of(request)).response(100).text());
    link_.core.write(responses_.back());
  }

  void on_response(const std::string& response) {
    is_garbled = is_garbled || open_.erase(id_of(response)) != 1;
    if (response.starts_with("SIP/2.0 380 ")) {
      ++redirected;
      link_.phone.write(ack_for(response));
    } else {
      is_garbled = is_garbled || response != responses_.at(0);
      responses_.pop_front();
    }
  }

  Rig& rig_;
  TcpLink& link_;
  std::deque<std::string> requests_;
  std::deque<std::string> responses_;
  std::set<std::string> open_;
  size_t requests_sent_ = 0;
  size_t core_at_ = 0;
  size_t phone_at_ = 0;
};

}  // namespace sosgate::test
