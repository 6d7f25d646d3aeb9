#include "bench/trunk/connection.h"

#include <algorithm>

#include "bench/traffic/arrivals.h"
#include "bench/traffic/sip_text.h"

namespace sosgate::bench {

void TcpConnection::write_segments(Side from, uint8_t flags, std::string_view data, Message& message) {
  End& sender = end(from);
  ++route_.id;
  message.from = from;
  message.frames.write_tcp(from == route_.from ? route_ : route_.reversed(),
                           {sender.sent, sender.acknowledged, flags, true}, data);
  sender.sent = sender.sent + ((flags & tcp::flag::syn) != 0 ? 1 : data.size());
}

void TcpConnection::write_syn(const Route& route, tcp::Seq initial, Message& message) {
  abandon();
  route_ = route;
  state_ = State::syn_sent;
  end(route.from).sent = initial;
  write_segments(route.from, tcp::flag::syn, "", message);
}

void TcpConnection::write_syn_ack(tcp::Seq initial, Message& message) {
  End& listener = end(other_side(route_.from));
  state_ = State::syn_ack_sent;
  listener.sent = listener.window_end = initial;
  listener.acknowledged = listener.received;
  write_segments(other_side(route_.from), tcp::flag::syn | tcp::flag::ack, "", message);
}

void TcpConnection::write(Side from, std::string_view data, Message& message) {
  End& sender = end(from);
  if (sender.acks_due.empty()) {
    sender.acknowledged = sender.received;
  } else {
    sender.acknowledged = sender.acks_due.front();
    sender.acks_due.pop_front();
  }
  write_segments(from, tcp::flag::ack, data, message);
}

void TcpConnection::write_last_ack(Side from, Message& message) {
  end(from).acks_due.clear();
  end(from).was_probed = false;
  write(from, "", message);
}

void TcpConnection::write_reset(Message& message) {
  write_segments(route_.from, tcp::flag::rst | tcp::flag::ack, "", message);
  abandon();
}

bool TcpConnection::carries(Side at, const Packet& packet) const {
  const Route route = at == route_.from ? route_.reversed() : route_;
  return state_ != State::closed && packet.payload.size() >= tcp::min_header_size &&
         get16(packet.payload.data()) == route.source.port && get16(&packet.payload[2]) == route.destination.port &&
         packet.source == route.source.address && packet.destination == route.destination.address;
}

std::optional<std::string_view> TcpConnection::receive(Side at, const Packet& packet) {
  End& receiver = end(at);
  tcp::Segment segment;
  if (!segment.parse(packet.payload) || !has_right_checksums(packet, packet.payload)) {
    return "a segment has a broken header or checksum";
  }
  if (segment.has(tcp::flag::rst | tcp::flag::fin) || (segment.has(tcp::flag::ack) && segment.ack > receiver.sent)) {
    return "a segment ends the connection or acknowledges bytes that were never sent";
  }
  const tcp::Seq window_start = segment.has(tcp::flag::ack) ? segment.ack : receiver.sent;
  receiver.window_end =
      window_start + (size_t{segment.window} << (segment.has(tcp::flag::syn) ? 0 : trunk_window_scale));
  if (segment.has(tcp::flag::syn)) {
    receiver.received = segment.seq + 1;
    state_ = at == route_.from ? State::open : State::syn_received;
  } else if (!segment.payload.empty() && segment.data_end() > receiver.received) {
    out_of_order_ += segment.seq > receiver.received ? 1 : 0;
    take_data(receiver, {segment.seq, std::string{segment.payload}, dscp_of(packet), segment.has(tcp::flag::psh)});
  } else if (segment.seq < receiver.received) {
    receiver.acks_due.push_back(receiver.received);  // A probe, or bytes that were sent again.
    receiver.was_probed = segment.payload.empty();
  }
  return std::nullopt;
}

void TcpConnection::take_data(End& receiver, Data data) {
  receiver.inbox.erase(0, std::exchange(receiver.taken, 0));
  std::vector<Data>& ahead = receiver.ahead;
  const auto place = std::ranges::upper_bound(ahead, data.seq, std::less{}, &Data::seq);
  ahead.insert(place, std::move(data));
  auto each = ahead.begin();
  for (; each != ahead.end() && each->seq <= receiver.received; ++each) {
    const std::string_view fresh = after(each->bytes, receiver.received - each->seq);
    if (each->dscp == World::emergency_dscp) {
      receiver.prioritised.push_back(receiver.received);
    }
    receiver.inbox += fresh;
    receiver.received = receiver.received + fresh.size();
    if (each->ends_write) {
      receiver.acks_due.push_back(receiver.received);
    }
  }
  ahead.erase(ahead.begin(), each);
}

std::optional<TcpConnection::Arrival> TcpConnection::take_message(Side at) {
  End& receiver = end(at);
  const std::string_view rest = after(receiver.inbox, receiver.taken);
  const size_t size = message_size(rest);
  if (size > rest.size()) {
    return std::nullopt;
  }
  const tcp::Seq seq = receiver.received - rest.size();
  receiver.taken += size;
  const bool is_prioritised =
      std::erase_if(receiver.prioritised, [&](tcp::Seq start) { return start < seq + size; }) != 0;
  const Dscp dscp = is_prioritised ? World::emergency_dscp : Dscp{};
  return Arrival{{at, before(rest, size), dscp}, seq};
}

}  // namespace sosgate::bench
