// The generator in front of the P-CSCF: each phone has its own address and its own TCP connection.
#pragma once

#include <random>

#include "bench/traffic/arrivals.h"
#include "bench/traffic/generator.h"
#include "bench/traffic/judge.h"

namespace sosgate::bench {

class Traffic : public Generator {
 public:
  Traffic(const Population& population, const Options& options);

  const Message* next(Time now) override;
  const Message* next_written() override;
  bool start_session() override;
  std::optional<Duration> receive(Side at, std::string_view frame, Time now) override;
  void check_verdict(const VerdictEvent& event, uint32_t phone) override;
  void give_up(Time sent_until) override;
  void wind_down() override { is_over_ = true; }

  Phase phase() const override { return is_over_ ? Phase::over : is_connecting() ? Phase::setting_up : Phase::running; }
  size_t waiting() const override { return waiting_; }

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
  bool is_connecting() const { return next_to_connect_ < connections_.size(); }
  bool is_ours(size_t phone) const {
    return options_.shares == 1 || population_.owner_of(static_cast<uint32_t>(phone), owners_) == options_.share;
  }
  void skip_others_connections();
  void prefetch_coming_sessions() const;
  bool is_finished(const Session& session);
  void begin(Session& session);
  void release(Session& session);
  void write(Session& session);
  void write_segment(Session& session, Route route);
  void answer_probe(const Session& session, Side from);
  Route route_of(const Session& session, Side from);

  // Receiving.
  Session* waiting_session(std::optional<uint32_t> phone);
  Session* on_identical_frame(Session& session, Side at, std::string_view frame);
  Session* on_datagram(Side at, const Packet& packet, std::string_view frame, std::optional<uint32_t> phone);
  Session* on_segment(Side at, const Packet& packet, uint32_t phone);
  Session* on_heard(Session& session, const Heard& heard);
  void advance(Session& session, Side heard_at, std::string_view heard);
  void fail(Session& session, std::string_view fault);
  void abandon(Session& session);
  void note_fault(uint64_t& count, uint32_t phone, std::string_view fault);

  Connection& connection_of(uint32_t phone) { return connections_[phone]; }
  uint16_t& slot_of(uint32_t phone) { return slots_[phone]; }

  const Population& population_;
  Options options_;
  FlowOwners owners_;
  std::mt19937_64 random_;
  std::vector<Connection> connections_;
  std::vector<uint16_t> slots_;  // For each phone, its session's index plus one.
  std::vector<Session> sessions_;
  std::vector<Session*> this_round_;
  std::vector<Session*> next_round_;
  std::vector<Message> answers_;  // To probes.
  Message answer_;                // The last that was handed out.
  Datagrams datagrams_;
  size_t next_to_connect_;
  size_t started_ = 0;
  size_t waiting_ = 0;
  bool is_over_ = false;
};

}  // namespace sosgate::bench
