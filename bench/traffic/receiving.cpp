// The half of Traffic that checks what comes out of the device.
#include <fmt/core.h>

#include "bench/traffic/traffic.h"

namespace sosgate::bench {

std::optional<Duration> Traffic::receive(Side at, std::string_view frame, Time now) {
  Packet packet;
  const Decoded decoded = decode_frame(writable(frame), packet);
  if (decoded == Decoded::malformed && ++score_.wrong == 1) {
    score_.first_fault = "a frame has a broken IP header";
  }
  // The ports of a host also carry its own chatter.
  if (decoded != Decoded::ip || (packet.protocol != Protocol::udp && packet.protocol != Protocol::tcp)) {
    return std::nullopt;
  }
  const auto phone = population_.phone_at(at == Side::core ? packet.source : packet.destination);
  Session* session = waiting_session(phone);
  if (session != nullptr && session->must_be_identical &&
      (packet.protocol == Protocol::tcp) == (session->dialogue.transport == Transport::tcp)) {
    session = on_identical_frame(*session, at, frame);
  } else if (packet.protocol == Protocol::udp) {
    session = on_datagram(at, packet, frame, phone);
  } else {
    session = phone ? on_segment(at, packet, *phone) : nullptr;
  }
  return session != nullptr ? std::optional{now - session->sent_at} : std::nullopt;
}

Traffic::Session* Traffic::waiting_session(std::optional<uint32_t> phone) {
  const uint16_t slot = phone && *phone < population_.mix().subscribers ? slot_of(*phone) : 0;
  return slot != 0 && sessions_[slot - 1].is_waiting ? &sessions_[slot - 1] : nullptr;
}

Traffic::Session* Traffic::on_identical_frame(Session& session, Side at, std::string_view frame) {
  const Frames& sent = session.message.frames;
  size_t index = session.frames_arrived;
  while (index < sent.size() && sent[index] != frame) {
    ++index;
  }
  if (at == session.message.from || index == sent.size()) {
    fail(session, at == session.message.from ? "it was answered" : "a frame was changed or repeated");
    return nullptr;
  }
  // After a missing frame the message stays incomplete, and so counts as lost.
  session.frames_arrived += index == session.frames_arrived ? 1 : 0;
  if (session.frames_arrived < sent.size()) {
    return nullptr;
  }
  if (session.dialogue.transport == Transport::tcp) {
    Connection& connection = connection_of(session.dialogue.phone);
    connection.end(at).received = connection.end(session.message.from).sent;
    if (connection.state != Connection::State::open) {
      connection.state = at == Side::core ? Connection::State::syn_sent : Connection::State::open;
      session.owes_ack = at == Side::access ? std::optional{at} : std::nullopt;
    }
  }
  advance(session, at, session.text);
  return &session;
}

Traffic::Session* Traffic::on_datagram(Side at, const Packet& packet, std::string_view frame,
                                       std::optional<uint32_t> phone) {
  const auto whole = datagrams_.add(packet, frame);
  if (!whole) {
    return nullptr;
  }
  const std::string_view datagram = whole->bytes;
  const std::string_view text = after(datagram, udp_size);
  phone = population_.mix().is_proxied ? phone_named_by(header_value(text, "Call-ID")) : phone;
  Session* session = waiting_session(phone);
  if (session == nullptr || session->dialogue.transport != Transport::udp) {
    if (phone) {
      note_fault(score_.unexpected, *phone, "a datagram arrived that nobody was waiting for");
    }
    return nullptr;
  }
  if (!has_right_checksums(packet, datagram)) {
    fail(*session, "its checksum is wrong");
    return nullptr;
  }
  return on_heard(*session, {at, text, dscp_of(packet)});
}

Traffic::Session* Traffic::on_segment(Side at, const Packet& packet, uint32_t phone) {
  tcp::Segment segment;
  if (!segment.parse(packet.payload) || !has_right_checksums(packet, packet.payload)) {
    note_fault(score_.wrong, phone, "a segment has a broken header or checksum");
    return nullptr;
  }
  if (phone >= connections_.size() || !connection_of(phone).is_edited ||
      connection_of(phone).port != get16(&segment.header[at == Side::core ? 0 : 2])) {
    note_fault(score_.unexpected, phone, "a segment arrived that nobody was waiting for");
    return nullptr;
  }
  Connection::End& end = connection_of(phone).end(at);
  if (segment.ack > end.sent || segment.has(tcp::flag::rst | tcp::flag::fin)) {
    note_fault(score_.wrong, phone, "a segment ends the connection or acknowledges bytes that were never sent");
    return nullptr;
  }
  if (segment.payload.empty() && segment.seq < end.received && slot_of(phone) != 0) {
    answer_probe(sessions_[slot_of(phone) - 1], at);
  }
  // An acknowledgement, bytes that were sent again, or bytes behind a lost segment.
  if (segment.payload.empty() || segment.seq != end.received) {
    return nullptr;
  }
  end.received = segment.data_end();
  Session* session = waiting_session(phone);
  if (session == nullptr || session->dialogue.transport != Transport::tcp) {
    note_fault(score_.unexpected, phone, "TCP data arrived that nobody was waiting for");
    return nullptr;
  }
  session->stream += segment.payload;
  return session->stream.size() >= message_size(session->stream)
             ? on_heard(*session, {at, session->stream, dscp_of(packet)})
             : nullptr;
}

Traffic::Session* Traffic::on_heard(Session& session, const Heard& heard) {
  const bool is_redirected = session.dialogue.fate() == Fate::redirected;
  const std::string path = is_redirected ? Population::path_of(session.dialogue.phone) : "";
  const Expectations expectations{population_.mix().is_proxied, options_.is_in_memory, path};
  if (const auto fault = find_fault(session.dialogue, session.text, heard, expectations)) {
    fail(session, *fault);
    return nullptr;
  }
  score_.marked += session.dialogue.fate() == Fate::marked ? 1 : 0;
  score_.redirected += is_redirected ? 1 : 0;
  advance(session, heard.at, heard.text);
  return &session;
}

void Traffic::advance(Session& session, Side heard_at, std::string_view heard) {
  Dialogue& dialogue = session.dialogue;
  if (!session.text.empty()) {
    dialogue.advance(session.text, heard);
    // An end that speaks next acknowledges with its data.
    if (dialogue.transport == Transport::tcp && (dialogue.is_over() || dialogue.speaker() != heard_at)) {
      session.owes_ack = heard_at;
    }
  }
  session.is_waiting = false;
  --waiting_;
  next_round_.push_back(&session);
}

void Traffic::check_verdict(const VerdictEvent& event, uint32_t phone) {
  const Session* session = waiting_session(phone);
  if (const auto fault =
          find_fault(session != nullptr && !session->text.empty() ? &session->dialogue : nullptr, event)) {
    note_fault(score_.wrong, phone, *fault);
  } else {
    ++score_.verdicts;
  }
}

void Traffic::give_up(Time sent_until) {
  for (auto session = sessions_.begin(); waiting_ != 0 && session != sessions_.end(); ++session) {
    if (session->is_waiting && session->sent_at <= sent_until) {
      note_fault(score_.lost, session->dialogue.phone, "a message never arrived");
      score_.emergency_lost += session->dialogue.is_emergency() ? 1 : 0;
      abandon(*session);
    }
  }
}

void Traffic::fail(Session& session, std::string_view fault) {
  const std::string_view line = before(session.text, session.text.find('\r'));
  const Fate fate = line.empty() ? Fate::unchanged : session.dialogue.fate();
  note_fault(score_.wrong, session.dialogue.phone,
             fmt::format("\"{}\" over {} should have been {}, but {}", line, name(session.dialogue.transport),
                         name(fate), fault));
  abandon(session);
}

// Nothing is sent again, so a connection with a hole in it is left for a new one on the next port.
void Traffic::abandon(Session& session) {
  if (session.dialogue.transport == Transport::tcp) {
    Connection& connection = connection_of(session.dialogue.phone);
    connection = {.port = static_cast<uint16_t>(1024 + (connection.port + 1) % 1024)};
  }
  session.text.clear();
  advance(session, Side::unknown, "");
  release(session);
}

void Traffic::note_fault(uint64_t& count, uint32_t phone, std::string_view fault) {
  score_.note_fault(count, fmt::format("phone {}", population_.address_of(phone).text().view()), fault);
}

}  // namespace sosgate::bench
