// Both ends of many sessions at once. It hands out frames to send, and checks every frame that comes back.
// A session says its next line only when its last has arrived, so TCP follows the device's edits as real ends do.
#pragma once

#include <random>
#include <unordered_map>

#include "bench/traffic/frames.h"
#include "bench/traffic/judge.h"

namespace sosgate::bench {

// A message is a SIP message, a TCP segment without data, or a datagram that is not SIP.
struct Score {
  uint64_t messages = 0;
  uint64_t sip_messages = 0;
  uint64_t frames = 0;
  uint64_t bytes = 0;
  uint64_t emergency_calls = 0;

  uint64_t marked = 0;  // These three count what was found right.
  uint64_t redirected = 0;
  uint64_t verdicts = 0;

  uint64_t lost = 0;
  uint64_t emergency_lost = 0;  // Those of the lost that belong to an emergency call.
  uint64_t wrong = 0;
  uint64_t unexpected = 0;  // Frames of our phones that nobody was waiting for.
  std::string first_fault;
};

struct Message {
  Side from = Side::access;
  Frames frames;
};

class Traffic {
 public:
  struct Options {
    size_t sessions = 0;  // At once. Fewer are run if there are few phones.
    uint32_t share = 0;   // It has the phones whose number is this, modulo `shares`.
    uint32_t shares = 1;
    bool connects_first = false;  // Otherwise a connection opens with its first session.
    bool all_are_registered = false;
    bool starts_on_demand = false;  // Each session waits for start_session().
  };

  Traffic(const Population& population, const Options& options);

  // The sessions take turns in shuffled rounds. Null ends a round. The message lasts until it has arrived or is lost.
  const Message* next(Time now);
  // False if all have been started.
  bool start_session();
  // If the frame completes a message, returns how long that took.
  std::optional<Duration> receive(Side at, std::string_view frame, Time now);
  // It must come before the frames of its request.
  void check_verdict(const VerdictEvent& event, uint32_t phone);
  // Counts the messages sent until then that have not arrived as lost, and abandons their sessions.
  void give_up(Time sent_until);

  size_t waiting() const { return waiting_; }
  bool is_connecting() const { return next_to_connect_ < connections_.size(); }
  const Score& score() const { return score_; }

 private:
  struct Connection {
    enum class State : uint8_t { closed, syn_sent, open };
    struct End {
      tcp::Seq sent;
      tcp::Seq received;
    };
    End& end(Side side) { return ends[side == Side::core ? 1 : 0]; }

    std::array<End, 2> ends;
    uint16_t port = 1024;
    State state = State::closed;
    bool is_edited = false;
  };

  struct Session {
    Dialogue dialogue;
    Message message;
    std::string text;  // Empty in a segment without data.
    std::string stream;
    Time sent_at;
    std::optional<Side> owes_ack;
    size_t frames_arrived = 0;
    uint8_t rounds_to_rest = 0;
    bool has_phone = false;
    bool has_rested = false;
    bool is_waiting = false;
    bool must_be_identical = false;
  };

  // Sending.
  void prefetch_coming_sessions() const;
  bool is_finished(const Session& session);
  void begin(Session& session);
  void release(Session& session);
  void write(Session& session);
  void write_segment(Session& session, Route route);
  Route route_of(const Session& session, Side from);

  // Receiving.
  Session* waiting_session(std::optional<uint32_t> phone);
  Session* on_identical_frame(Session& session, Side at, std::string_view frame);
  Session* on_datagram(Side at, const Packet& packet, std::optional<uint32_t> phone);
  Session* on_segment(Side at, const Packet& packet, uint32_t phone);
  Session* on_heard(Session& session, const Heard& heard);
  void advance(Session& session, Side heard_at, std::string_view heard);
  void fail(Session& session, std::string_view fault);
  void abandon(Session& session);
  void note_fault(uint64_t& count, uint32_t phone, std::string_view fault);

  Connection& connection_of(uint32_t phone) { return connections_[phone / options_.shares]; }
  uint16_t& slot_of(uint32_t phone) { return slots_[phone / options_.shares]; }

  const Population& population_;
  Options options_;
  std::mt19937_64 random_;
  std::vector<Connection> connections_;
  std::vector<uint16_t> slots_;  // For each phone, its session's index plus one.
  std::vector<Session> sessions_;
  std::vector<Session*> this_round_;
  std::vector<Session*> next_round_;
  std::unordered_map<uint64_t, std::string> fragments_;
  size_t next_to_connect_;
  size_t started_ = 0;
  size_t waiting_ = 0;
  Score score_;
};

}  // namespace sosgate::bench
