#include "bench/selftest/test_call.h"

#include <fmt/core.h>

#include "classifier/decision/decide.h"

namespace sosgate::bench {
namespace {

constexpr std::string_view test_domain = "selftest.invalid";
constexpr std::string_view test_callee = "sip:callee@selftest.invalid";

std::string response_head(std::string_view request, std::string_view status) {
  std::string head = fmt::format("SIP/2.0 {}\r\n", status);
  for (HeaderLines lines{request}; const auto line = lines.next();) {
    const std::string_view name = line->name;
    if (name == "Via" || name == "From" || name == "To" || name == "Call-ID" || name == "CSeq") {
      append(head, {name, ": ", line->value, name == "To" && line->value.ends_with('>') ? ";tag=core" : "", "\r\n"});
    }
  }
  return head;
}

// As in "INVITE" or "200 OK".
std::string_view title_of(std::string_view message) {
  const size_t space = message.find(' ');
  return message.starts_with("SIP/") ? after(first_line(message), space + 1) : before(message, space);
}

void require(bool holds, const std::string& fault) {
  if (!holds) {
    throw CheckFailed(fault);
  }
}

// Sends a message of an emergency call, which may gain headers. Returns what arrived.
std::string carry(Channel& channel, Side from, std::string_view text) {
  const std::string_view title = title_of(text);
  channel.send(from, text);
  Channel::Delivery got = channel.receive(title);
  require(got.at != from, fmt::format("the {} was answered with {}", title, title_of(got.text)));
  const std::string spelled = spelled_out(got.text);
  for (HeaderLines lines{text}; const auto line = lines.next();) {
    require(spelled.find(fmt::format("\n{}: {}\r", line->name, line->value)) != npos,
            fmt::format("the {} lost its {}", title, line->name));
  }
  require(body_of(got.text) == body_of(text), fmt::format("the body of the {} was changed", title));
  return std::move(got.text);
}

}  // namespace

std::optional<Attempt> attempt_for(Action action, const Policy& policy) {
  const std::vector<Plmn>& ours = policy.operators.ours().plmns;
  const Plmn home = ours.empty() ? Plmn{} : ours.front();
  const Plmn abroad{999, 99, 2};  // Set aside for private networks.
  // Those that most policies give the action come first.
  const std::vector<Attempt> attempts =
      action == Action::pass
          ? std::vector<Attempt>{{std::string{test_callee}}}
          : std::vector<Attempt>{{"tel:112", {}, false}, {"tel:112", {}, true},     {"tel:112", home},
                                 {"tel:112", abroad},    {"urn:service:sos", home}, {"urn:service:sos", abroad}};
  const Endpoint host{host_address(true, 0, 1), 5060};
  const TestCall call{policy.placement, {Side::access, host, host}, Transport::udp, 0, 0};
  for (const Attempt& attempt : attempts) {
    const std::string invite = call.invite(attempt);
    sip::Message request;
    if (!request.read(invite) && decide(request, caller_of(request), policy, {Registered::normal}).action == action) {
      return attempt;
    }
  }
  return std::nullopt;
}

TestCall::TestCall(Placement placement, const Route& route, Transport transport, size_t size, uint64_t random)
    : placement_(placement),
      transport_(transport),
      size_(size),
      random_(random),
      hop_(host_and_port(route.source)),
      phone_(placement == Placement::gm ? hop_
                                        : fmt::format("203.0.113.{}:5060", route.source.address.octets().back())),
      user_(fmt::format("+999{:010}", random % 10'000'000'000)) {}

std::string TestCall::request_head(std::string_view method, std::string_view uri, std::string_view to, int cseq) const {
  const auto via = [&](std::string_view host) {
    return fmt::format("Via: SIP/2.0/{} {};branch=z9hG4bK{:08x}.{};rport\r\n",
                       transport_ == Transport::tcp ? "TCP" : "UDP", host, hash_words(random_, hash_text(host)) >> 32,
                       cseq);
  };
  const bool is_behind = placement_ == Placement::mw;
  const bool is_in_call = method != "REGISTER" && method != "OPTIONS";
  const std::string identity = fmt::format("<sip:{}@{}>", user_, test_domain);
  return fmt::format(
      "{0} {1} SIP/2.0\r\n{2}{3}Max-Forwards: 70\r\nFrom: {4};tag=phone\r\nTo: {5}\r\n"
      "Call-ID: selftest-{6:016x}-{7}\r\nCSeq: {8} {0}\r\nContact: <sip:{9}@{10}>\r\n{11}: {4}\r\n",
      method, uri, via(hop_), is_behind ? via(phone_) : "", identity, to.empty() ? identity : to, random_,
      is_in_call ? 0 : cseq, cseq, user_, phone_, is_behind ? "P-Asserted-Identity" : "P-Preferred-Identity");
}

std::string TestCall::padded(std::string head, std::string_view media) const {
  constexpr size_t content_headers_size = 55;
  constexpr std::string_view filler = "a=tool:selftest\r\n";
  std::string body = fmt::format("v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nt=0 0\r\n{}", media);
  while (head.size() + content_headers_size + body.size() + filler.size() <= size_) {
    body += filler;
  }
  append_body(head, "application/sdp", body);
  return head;
}

std::string TestCall::invite(const Attempt& attempt) const {
  std::string head = request_head("INVITE", attempt.uri, fmt::format("<{}>", attempt.uri), 2);
  if (attempt.serving) {
    head += fmt::format("P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={}00A10000B01\r\n",
                        attempt.serving.text().erase(3, 1));
  }
  return padded(head, attempt.has_circuit_switched_media ? "m=audio 9 PSTN -\r\nc=PSTN E164 -\r\n"
                                                         : "m=audio 50010 RTP/AVP 0\r\nc=IN IP4 192.0.2.1\r\n");
}

void TestCall::check_unchanged(Channel& channel, Side from, std::string_view text, bool may_be_respelled) const {
  channel.send(from, text);
  const Channel::Delivery got = channel.receive(title_of(text));
  require(got.at != from && first_line(got.text) == first_line(text),
          fmt::format("{} arrived where the {} was expected", title_of(got.text), title_of(text)));
  const bool is_same = transport_ == Transport::udp ? got.is_in_same_frames
                                                    : (may_be_respelled ? spelled_out(got.text) : got.text) == text;
  require(is_same, fmt::format("the {} was changed", title_of(text)));
}

// For a minute. Returns the Path.
std::string TestCall::register_phone(Channel& channel) const {
  const std::string path = fmt::format("<sip:flow-{:08x}@{};lr>", random_ >> 32, test_domain);
  const std::string request =
      request_head("REGISTER", fmt::format("sip:{}", test_domain), "", 1).append("Expires: 60\r\n").append(no_content);
  check_unchanged(channel, Side::access, request);
  check_unchanged(channel, Side::core,
                  fmt::format("{}Contact: {};expires=60\r\nPath: {}\r\n{}", response_head(request, "200 OK"),
                              header_value(request, "Contact"), path, no_content));
  return path;
}

void TestCall::check_pass(Channel& channel, const Attempt& attempt) const {
  const std::string request = invite(attempt);
  check_unchanged(channel, Side::access, request);
  check_unchanged(channel, Side::core, padded(response_head(request, "200 OK"), ""));
}

void TestCall::check_380(Channel& channel, const Attempt& attempt) const {
  const std::string path = register_phone(channel);
  const std::string request = invite(attempt);
  channel.send(Side::access, request);
  const Channel::Delivery answer = channel.receive("380");
  require(answer.at == Side::access,
          "the INVITE reached the core; check the mode, the policy and which cable is which");
  require(answer.text.starts_with("SIP/2.0 380 ") && body_of(answer.text).find("<type>emergency</type>") != npos &&
              header_value(answer.text, "Call-ID") == header_value(request, "Call-ID"),
          fmt::format("the answer was {}, and not this call's 380", title_of(answer.text)));
  require(header_value(answer.text, "P-Asserted-Identity") == path, "the 380 lacks the phone's Path");

  // What comes next shows that neither the INVITE nor the ACK got through, and that a TCP stream is still whole.
  channel.send(Side::access, request_head("ACK", attempt.uri, header_value(answer.text, "To"), 2).append(no_content));
  const std::string next = request_head("OPTIONS", test_callee, "", 3).append(no_content);
  const bool may_be_respelled = transport_ == Transport::tcp;
  check_unchanged(channel, Side::access, next, may_be_respelled);
  check_unchanged(channel, Side::core, response_head(next, "200 OK").append(no_content), may_be_respelled);
}

void TestCall::check_mark(Channel& channel, const Attempt& attempt) const {
  register_phone(channel);
  const std::string request = invite(attempt);
  const std::string marked = carry(channel, Side::access, request);
  require(
      first_line(marked) != first_line(request) || header_value(marked, "Resource-Priority").starts_with("esnet."),
      "the INVITE got neither a new Request-URI nor the priority; check the mode, the policy and which cable is which");

  // The call is ended, so that the device does not keep it.
  const std::string answer = carry(channel, Side::core, response_head(request, "200 OK").append(no_content));
  const std::string bye = request_head("BYE", test_callee, header_value(answer, "To"), 3).append(no_content);
  carry(channel, Side::access, bye);
  carry(channel, Side::core, response_head(bye, "200 OK").append(no_content));
}

}  // namespace sosgate::bench
