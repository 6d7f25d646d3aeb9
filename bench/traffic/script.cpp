#include "bench/traffic/script.h"

#include <fmt/core.h>

#include "classifier/sip/message.h"

namespace sosgate::bench {
namespace {

constexpr bool callers = true;
constexpr bool callees = false;

constexpr auto ordinary_call = std::to_array<Line>({
    {callers, Say::invite},
    {callees, Say::trying},
    {callees, Say::progress},
    {callers, Say::prack},
    {callees, Say::ok},
    {callees, Say::ringing},
    {callees, Say::answer},
    {callers, Say::ack},
    {callers, Say::bye},
    {callees, Say::ok},
});
constexpr auto marked_call = std::to_array<Line>({
    {callers, Say::invite, Fate::marked},
    {callees, Say::trying},
    {callees, Say::ringing, Fate::indicated},
    {callees, Say::answer, Fate::indicated},
    {callers, Say::ack, Fate::prioritised},
    {callers, Say::bye, Fate::prioritised},
    {callees, Say::ok},
});
constexpr auto redirected_call = std::to_array<Line>({
    {callers, Say::invite, Fate::redirected},
    {callers, Say::ack_of_380, Fate::absorbed},
});
constexpr auto registering = std::to_array<Line>({
    {callers, Say::register_},
    {callees, Say::challenge},
    {callers, Say::register_again},
    {callees, Say::registered},
});
constexpr auto texting = std::to_array<Line>({{callers, Say::text}, {callees, Say::accepted}});
constexpr auto lone_datagram = std::to_array<Line>({{callers, Say::not_sip}});

constexpr std::string_view challenge_header =
    "WWW-Authenticate: Digest realm=\"operator.example\",algorithm=AKAv1-MD5,qop=\"auth\","
    "nonce=\"AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=\"\r\n";
constexpr std::string_view dialog_headers =
    "Record-Route: <sip:pcscf.operator.example;lr>, <sip:scscf.operator.example;lr>\r\n"
    "Contact: <sip:callee@peer.operator.example>;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\"\r\n"
    "Allow: INVITE, ACK, CANCEL, BYE, UPDATE, PRACK, MESSAGE, OPTIONS\r\n";

std::string replaced(std::string text, std::string_view old, std::string_view with) {
  text.replace(text.find(old), old.size(), with);
  return text;
}

// In place of the message's own body and the headers that describe it.
std::string with_body(std::string message, std::string_view type, std::string_view body) {
  message.resize(message.find("\r\nContent-"));
  return message += fmt::format("\r\nContent-Type: {}\r\nContent-Length: {}\r\n\r\n{}", type, body.size(), body);
}

std::string opening_request(const Dialogue& dialogue) {
  std::string request = handset::write_invite(dialogue.sender, dialogue.call);
  if (dialogue.caller == Side::core) {
    const size_t uri = request.find(' ') + 1;
    request.replace(uri, request.find(' ', uri) - uri, dialogue.target);
  }
  return request;
}

std::string later_request(const Dialogue& dialogue, std::string_view method, int cseq) {
  using sip::Header;
  sip::Message invite;
  invite.read(dialogue.invite_sent);
  return fmt::format(
      "{0} {1} SIP/2.0\r\nVia: {2}\r\nMax-Forwards: 70\r\nRoute: {3}\r\nFrom: {4}\r\nTo: {5};tag=core\r\n"
      "Call-ID: {6}\r\nCSeq: {7} {0}\r\nP-Access-Network-Info: {8}\r\n{9}Content-Length: 0\r\n\r\n",
      method, dialogue.target,
      replaced(std::string{invite.value(Header::via)}, ";rport", fmt::format(".{};rport", cseq)),
      invite.value(Header::route), invite.value(Header::from), invite.value(Header::to), dialogue.call.call_id, cseq,
      invite.value(Header::access_network_info), method == "PRACK" ? "RAck: 1 1 INVITE\r\n" : "");
}

void make_emergency(Dialogue& dialogue, const Population& population, uint64_t random) {
  const auto& numbers = population.land_of(dialogue.phone).numbers;
  const EmergencyNumber& number = numbers[(random >> 8) % numbers.size()];
  dialogue.urn = number.urn;
  dialogue.call.number = number.dialled;
  if (random % 3 == 0) {  // The phone knows the number.
    dialogue.call.urn = number.urn;
    dialogue.call.geolocation = handset::Geolocation::by_reference;
  }
  dialogue.lines = population.is_abroad(dialogue.phone) ? std::span<const Line>{redirected_call} : marked_call;
}

}  // namespace

void Dialogue::begin(const Population& population, uint32_t the_phone, Transport the_transport, uint64_t random) {
  const Mix& mix = population.mix();
  const auto draw = [&] { return random = hash_words(random, the_phone); };
  phone = the_phone;
  transport = the_transport;
  caller = Side::access;
  sender = population.sender(phone);
  sender.transport = transport == Transport::tcp ? handset::Transport::tcp : handset::Transport::udp;
  call = {.call_id = fmt::format("{}-{:016x}@load.invalid", phone, draw()), .number = ordinary_number(draw())};
  urn = {};

  const uint64_t kind = draw();
  const bool is_call = !falls_within(mix.non_sip + mix.registers + mix.texts, kind);
  if (falls_within(mix.non_sip, kind)) {
    lines = lone_datagram;
    transport = Transport::udp;
  } else if (falls_within(mix.non_sip + mix.registers, kind)) {
    lines = registering;
  } else if (is_call && falls_within(mix.emergency, draw())) {
    make_emergency(*this, population, draw());
  } else {
    lines = is_call ? std::span<const Line>{ordinary_call} : texting;
    call.method = is_call ? "INVITE" : "MESSAGE";
    caller = draw() % 2 == 0 ? Side::access : Side::core;
  }
  lines = mix.invites_only ? lines.first(1) : lines;

  target = "sip:callee@peer.operator.example";
  if (caller == Side::core) {
    target = fmt::format("sip:+999{:010}@{}", phone, host_and_port(sender.address));
    sender.address = mix.is_proxied ? Population::next_hop_for(sender.address.address) : sender.pcscf;
  }
}

Fate Dialogue::fate() const {
  // A phone that sent the URN knows what kind of call it is making.
  return lines.front().fate == Fate::indicated && !call.urn.empty() ? Fate::unchanged : lines.front().fate;
}

std::string Dialogue::write() const {
  using handset::write_response;
  constexpr size_t short_message_size = 120;
  constexpr size_t smallest_payload = 18;  // In IPv4 it fills a frame of 64 bytes, check sequence included.
  switch (lines.front().say) {
    case Say::invite:
      return opening_request(*this);
    case Say::trying:
      return write_response(invite_heard, "100 Trying");
    case Say::progress:
      return with_body(write_response(invite_heard, "183 Session Progress", dialog_headers), "application/sdp",
                       after(invite_sent, invite_sent.find("\r\n\r\n") + 4));
    case Say::prack:
      return later_request(*this, "PRACK", 2);
    case Say::ringing:
      return write_response(invite_heard, "180 Ringing", dialog_headers);
    case Say::answer:
      return write_response(invite_heard, "200 OK", dialog_headers);
    case Say::ack:
      return later_request(*this, "ACK", 1);
    case Say::bye:
      return later_request(*this, "BYE", 3);
    case Say::ok:
      return write_response(request_heard, "200 OK");
    case Say::ack_of_380:
      return handset::write_ack(invite_sent, invite_heard);
    case Say::register_:
      return handset::write_register(sender, call.call_id);
    case Say::challenge:
      return write_response(request_heard, "401 Unauthorized", challenge_header);
    case Say::register_again:
      return replaced(replaced(handset::write_register(sender, call.call_id), "CSeq: 1", "CSeq: 2"), ";rport",
                      ".2;rport");
    case Say::registered:  // Phones register at random here, so a registration must outlast the run.
      return replaced(handset::write_registered(request_heard, Population::path_of(phone)), "=3600", "=600000");
    case Say::text:
      return with_body(opening_request(*this), "application/vnd.3gpp.sms", std::string(short_message_size, 't'));
    case Say::accepted:
      return write_response(request_heard, "202 Accepted");
    case Say::not_sip:
      break;
  }
  return call.call_id.substr(0, smallest_payload);
}

void Dialogue::advance(std::string_view sent, std::string_view heard) {
  if (lines.front().say == Say::invite) {
    invite_sent = sent;
    invite_heard = heard;
  } else if (lines.front().is_callers) {
    request_heard = heard;
  }
  lines = lines.subspan(1);
}

std::optional<uint32_t> phone_in_call_id(std::string_view message) {
  const std::string_view call_id = sip::peek(message, sip::read_start_line(message), sip::Header::call_id).value;
  return parse_number<uint32_t>(before(call_id, call_id.find('-')));
}

}  // namespace sosgate::bench
