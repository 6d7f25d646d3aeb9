// Both ends of one TCP connection. It sends nothing twice, so after a loss it must be opened anew.
#pragma once

#include <deque>

#include "bench/traffic/generator.h"
#include "bench/traffic/judge.h"

namespace sosgate::bench {

class TcpConnection {
 public:
  enum class State : uint8_t { closed, syn_sent, syn_received, syn_ack_sent, open };

  struct Arrival {
    Heard heard;
    tcp::Seq seq;  // Of its first byte.
  };

  // `route` is the opener's, and gives the addresses and ports of all later segments.
  void write_syn(const Route& route, tcp::Seq initial, Message& message);
  void write_syn_ack(tcp::Seq initial, Message& message);
  // The data carries the next acknowledgement that is due. Without data, it is a bare one.
  void write(Side from, std::string_view data, Message& message);
  // A bare acknowledgement of all that has arrived.
  void write_last_ack(Side from, Message& message);
  void write_reset(Message& message);
  void abandon() { *this = {}; }

  bool carries(Side at, const Packet& packet) const;
  // Says what is wrong with the segment, if anything is.
  std::optional<std::string_view> receive(Side at, const Packet& packet);
  // The next whole message. It lasts until the next segment is received.
  std::optional<Arrival> take_message(Side at);

  State state() const { return state_; }
  tcp::Seq next_seq(Side from) const { return end(from).sent; }
  // How many more bytes the window that this end has been offered allows.
  int32_t room(Side from) const { return end(from).window_end - end(from).sent; }
  uint64_t segments_out_of_order() const { return out_of_order_; }
  bool was_probed(Side side) const { return end(side).was_probed; }
  bool owes_ack(Side side) const { return end(side).acknowledged != end(side).received || !end(side).acks_due.empty(); }

 private:
  struct Data {
    tcp::Seq seq;
    std::string bytes;
    Dscp dscp;
    bool ends_write;
  };

  struct End {
    tcp::Seq sent;
    tcp::Seq received;
    tcp::Seq acknowledged;
    tcp::Seq window_end;
    std::vector<tcp::Seq> prioritised;  // Where the segments with the emergency DSCP start, in the inbox.
    std::deque<tcp::Seq> acks_due;      // The end of each write that has arrived.
    std::vector<Data> ahead;            // Segments that came before their turn.
    std::string inbox;
    size_t taken = 0;  // Of the inbox.
    bool was_probed = false;
  };

  End& end(Side side) { return ends_[side == Side::core ? 1 : 0]; }
  const End& end(Side side) const { return ends_[side == Side::core ? 1 : 0]; }
  void write_segments(Side from, uint8_t flags, std::string_view data, Message& message);
  static void take_data(End& receiver, Data data);

  Route route_{};
  std::array<End, 2> ends_;
  uint64_t out_of_order_ = 0;
  State state_ = State::closed;
};

}  // namespace sosgate::bench
