// The part of TrunkTraffic that checks what comes out of the device.
#include <fmt/core.h>

#include <algorithm>

#include "bench/trunk/trunk_traffic.h"

namespace sosgate::bench {
namespace {

bool is_in_handshake(const TcpConnection& connection) {
  return connection.state() == TcpConnection::State::syn_sent ||
         connection.state() == TcpConnection::State::syn_ack_sent;
}

std::string name_of(const Trunk& hosts) {
  return fmt::format("the trunk from {} to {}", host_and_port(hosts.end(hosts.opener)),
                     host_and_port(hosts.end(other_side(hosts.opener))));
}

}  // namespace

std::optional<Duration> TrunkTraffic::receive(Side at, std::string_view frame, Time now) {
  Packet packet;
  const Decoded decoded = decode_frame(writable(frame), packet);
  if (decoded == Decoded::malformed) {
    score_.note_fault(score_.wrong, "a frame", "its IP header is broken");
  }
  const Session* session = nullptr;
  // The ports of a host also carry its own chatter, which is not UDP or TCP between our hosts.
  if (decoded == Decoded::ip && packet.protocol == Protocol::udp) {
    session = on_datagram(at, packet, frame);
  } else if (decoded == Decoded::ip && packet.protocol == Protocol::tcp) {
    session = on_segment(at, packet);
  }
  return session != nullptr ? std::optional{now - session->sent_at} : std::nullopt;
}

TrunkTraffic::Session* TrunkTraffic::waiting_session(std::string_view text, Transport transport) {
  const std::string_view call_id = text.find('\r') != npos ? header_value(text, "Call-ID") : text;
  const auto phone = phone_named_by(call_id);
  Session* session = phone && *phone < slots_.size() && slots_[*phone] != 0 ? &sessions_[slots_[*phone] - 1] : nullptr;
  if (session != nullptr && session->is_waiting && session->dialogue.transport == transport &&
      session->dialogue.call.call_id.starts_with(call_id)) {
    return session;
  }
  score_.note_fault(score_.unexpected, fmt::format("Call-ID {}", before(call_id, 80)),
                    fmt::format("a message arrived over {} that nobody was waiting for", name(transport)));
  return nullptr;
}

TrunkTraffic::Session* TrunkTraffic::on_datagram(Side at, const Packet& packet, std::string_view frame) {
  const bool is_proxied = population_.mix().is_proxied;
  const bool is_ours = is_pcscf(packet.source) || is_pcscf(packet.destination) ||
                       (is_proxied && packet.source == Population::pcscf_for(packet.source).address);
  const auto whole = is_ours ? datagrams_.add(packet, frame) : std::nullopt;
  if (!whole) {
    return nullptr;
  }
  const std::string_view text = after(whole->bytes, udp_size);
  Session* session = waiting_session(text, Transport::udp);
  if (session == nullptr) {
    return nullptr;
  }
  const Endpoint& receiver = links_[session->dialogue.trunk()].hosts.end(at);
  if (session->dialogue.fate() == Fate::unchanged && !is_proxied) {
    if (whole->frames != session->message.frames.all()) {
      fail(*session, "a frame was changed");
      return nullptr;
    }
  } else if (!has_right_checksums(packet, whole->bytes)) {
    fail(*session, "its checksum is wrong");
    return nullptr;
  } else if (packet.destination != receiver.address || get16(&whole->bytes[2]) != receiver.port) {
    fail(*session, "it went to another address or port");
    return nullptr;
  }
  return on_heard(*session, {at, text, dscp_of(packet)}, false);
}

// The device may cut a stream into other segments, where it has had to wait for the rest of a message.
TrunkTraffic::Session* TrunkTraffic::on_segment(Side at, const Packet& packet) {
  auto* link = std::ranges::find_if(links_, [&](const Link& each) { return each.connection.carries(at, packet); });
  if (link == links_.end()) {
    if (stage_ < Stage::closing && (is_pcscf(packet.source) || is_pcscf(packet.destination))) {
      score_.note_fault(score_.unexpected, packet.source.text().view(), "a segment arrived that belongs to no trunk");
    }
    return nullptr;
  }
  TcpConnection& connection = link->connection;
  const bool was_in_handshake = is_in_handshake(connection);
  const uint64_t out_of_order = connection.segments_out_of_order();
  if (const auto fault = connection.receive(at, packet)) {
    score_.note_fault(score_.wrong, name_of(link->hosts), *fault);
    return nullptr;
  }
  score_.out_of_order += connection.segments_out_of_order() - out_of_order;
  waiting_ -= was_in_handshake && !is_in_handshake(connection) ? 1 : 0;
  if (connection.was_probed(at)) {
    Message& answer = new_write();
    connection.write_last_ack(at, answer);
    hand_out(answer, 0);
  }
  Session* last = nullptr;
  while (const auto arrival = connection.take_message(at)) {
    if (Session* session = waiting_session(arrival->heard.text, Transport::tcp)) {
      // A message that starts where it was sent to start finds the trunk in step, and has nothing to repay.
      const bool may_be_respelled = session->dialogue.fate() != Fate::unchanged || arrival->seq != session->seq;
      last = on_heard(*session, arrival->heard, may_be_respelled);
    }
  }
  return last;
}

TrunkTraffic::Session* TrunkTraffic::on_heard(Session& session, const Heard& heard, bool may_be_respelled) {
  TrunkDialogue& dialogue = session.dialogue;
  const Fate fate = dialogue.fate();
  const Expectations expectations{.is_proxied = population_.mix().is_proxied,
                                  .all_are_registered = options_.is_in_memory || population_.mix().registers_all,
                                  .path = dialogue.path(),
                                  .route_line = World::ecscf_line,
                                  .may_be_respelled = may_be_respelled};
  if (const auto fault = find_fault(dialogue, session.text, heard, expectations)) {
    fail(session, *fault);
    return nullptr;
  }
  if (!is_in_order(session)) {
    fail(session, "a later message overtook it");
    return nullptr;
  }
  score_.marked += fate == Fate::marked ? 1 : 0;
  score_.redirected += fate == Fate::redirected ? 1 : 0;
  score_.respelled += fate == Fate::unchanged && may_be_respelled && heard.text != session.text ? 1 : 0;
  score_.calls_kept += stage_ == Stage::hanging_up && fate == Fate::prioritised ? 1 : 0;
  // A phone abroad would have got a 380 on a normal registration, and in memory the verdict names the kind too.
  score_.registrations_kept += stage_ == Stage::calling_from_registrations && fate == Fate::marked ? 1 : 0;
  dialogue.advance(session.text, heard.text);
  session.is_waiting = false;
  --waiting_;
  move_on(session);
  return &session;
}

// An emergency may go first, and the queues of real ports may reorder datagrams.
bool TrunkTraffic::is_in_order(const Session& session) {
  const TrunkDialogue& dialogue = session.dialogue;
  const bool is_tcp = dialogue.transport == Transport::tcp;
  const bool is_ordinary = !dialogue.is_emergency() && dialogue.sender.registration != Registered::emergency;
  if (is_tcp ? dialogue.fate() == Fate::redirected : !is_ordinary || !options_.is_in_memory) {
    return true;
  }
  uint64_t& last = links_[dialogue.trunk()].from(dialogue.speaker()).last_arrived[is_tcp ? 1 : 0];
  return std::exchange(last, session.serial) < session.serial;
}

void TrunkTraffic::move_on(Session& session) {
  const TrunkDialogue& dialogue = session.dialogue;
  if (dialogue.is_over()) {
    release(session);
  } else if (stage_ == Stage::calling && dialogue.lines.front().say == Say::bye) {
    lasting_calls_.push_back(dialogue);
    release(session);
  }
  next_round_.push_back(&session);
}

void TrunkTraffic::check_verdict(const VerdictEvent& event, uint32_t phone) {
  const Session* session = phone < slots_.size() && slots_[phone] != 0 ? &sessions_[slots_[phone] - 1] : nullptr;
  if (const auto fault = find_fault(session != nullptr && session->is_waiting ? &session->dialogue : nullptr, event)) {
    score_.note_fault(score_.wrong, fmt::format("Call-ID {}", event.call_id.view()), *fault);
  } else {
    ++score_.verdicts;
  }
}

void TrunkTraffic::give_up(Time sent_until) {
  for (auto session = sessions_.begin(); waiting_ != 0 && session != sessions_.end(); ++session) {
    if (!session->is_waiting || session->sent_at > sent_until) {
      continue;
    }
    const TrunkDialogue& dialogue = session->dialogue;
    score_.note_fault(score_.lost, name_of(links_[dialogue.trunk()].hosts),
                      fmt::format("\"{}\" over {} never arrived", first_line(session->text), name(dialogue.transport)));
    score_.emergency_lost += dialogue.is_emergency() ? 1 : 0;
    abandon(*session);
    if (dialogue.transport == Transport::tcp) {
      abandon(links_[dialogue.trunk()]);
    }
  }
  for (Link& link : links_) {
    if (is_in_handshake(link.connection) && link.handshake_sent_at <= sent_until) {
      score_.note_fault(score_.lost, name_of(link.hosts), "a SYN never arrived");
      abandon(link);
    }
  }
}

void TrunkTraffic::fail(Session& session, std::string_view fault) {
  const TrunkDialogue& dialogue = session.dialogue;
  score_.note_fault(score_.wrong, fmt::format("Call-ID {}", dialogue.call.call_id),
                    fmt::format("\"{}\" over {} should have been {}, but {}", first_line(session.text),
                                name(dialogue.transport), name(dialogue.fate()), fault));
  abandon(session);
}

void TrunkTraffic::abandon(Session& session) {
  waiting_ -= std::exchange(session.is_waiting, false) ? 1 : 0;
  release(session);
  next_round_.push_back(&session);
}

// The messages that are still on their way on it are lost in their turn.
void TrunkTraffic::abandon(Link& link) {
  waiting_ -= is_in_handshake(link.connection) ? 1 : 0;
  link.connection.abandon();
  for (Direction& direction : link.directions) {
    next_round_.insert(next_round_.end(), direction.unsent.begin(), direction.unsent.end());
    direction.unsent.clear();
  }
}

}  // namespace sosgate::bench
