#include "classifier/writers/answers.h"

#include "classifier/base/hash.h"
#include "classifier/decision/request.h"
#include "classifier/sip/values.h"
#include "classifier/writers/output.h"

namespace sosgate {
namespace {

using sip::Header;

constexpr std::string_view tag_prefix = "sos";

// The ACK repeats these three (RFC 3261 17.1.1.3).
uint64_t our_tag(const sip::Message& message) {
  const std::string_view from_tag = sip::split_name_address(message.value(Header::from)).tag();
  return hash_words(hash_words(hash_text(message.value(Header::call_id)), hash_text(from_tag)),
                    sip::split_cseq(message.value(Header::cseq)).number);
}

// Puts a value on one line, so that no line end from the wire reaches the response.
void write_unfolded(Output& out, std::string_view value) {
  for (size_t end = 0; (end = find_any<'\r', '\n'>(value)) != npos; value = trim_left(after(value, end))) {
    out << before(value, end) << " ";
  }
  out << value;
}

// RFC 3261 18.2.1 and RFC 3581 4.
void write_top_via(Output& out, std::string_view item, const sip::Via& via, const Endpoint& source) {
  const bool wants_port = sip::find_parameter(via.parameters, "rport").has_value();
  if (!wants_port && Address::parse(via.sent_by.host) == source.address) {
    write_unfolded(out, item);
    return;
  }
  write_unfolded(out, sip::take_item<';'>(item));
  while (!item.empty()) {
    const std::string_view parameter = sip::take_item<';'>(item);
    const std::string_view name = sip::split_parameter(parameter).name;
    if (is_word(name, "rport")) {
      (out << ";rport=").number(source.port);
    } else if (!name.empty() && !is_word(name, "received")) {
      write_unfolded(out << ";", parameter);
    }
  }
  out << ";received=" << source.address.text().view();
}

// The status line and the headers that a response copies from its request. False if one is missing or malformed.
[[gnu::flatten]] bool write_opening(Output& out, std::string_view status_line, const sip::Message& message,
                                    const Endpoint* source) {
  sip::Items vias{message, Header::via};
  const std::string_view top = vias.next().value_or("");
  const sip::Via via = sip::split_via(top);
  const sip::CSeq cseq = sip::split_cseq(message.value(Header::cseq));
  const sip::NameAddress to = sip::split_name_address(message.value(Header::to));
  const auto tag = sip::find_parameter(to.parameters, "tag");
  // A phone drops a response whose CSeq names another method than its request (RFC 3261 17.1.3).
  const bool cseq_fits =
      message.start().is_request() ? cseq.method == message.start().method : cseq.method != sip::Method::none;
  if (via.sent_by.host.empty() || !cseq_fits || to.uri.empty() || tag == "" || message.value(Header::from).empty() ||
      message.value(Header::call_id).empty()) {
    return false;
  }

  out << status_line << "\r\nVia: ";
  if (source != nullptr) {
    write_top_via(out, top, via, *source);
  } else {
    write_unfolded(out, top);
  }
  while (const auto next = vias.next()) {
    write_unfolded(out << "\r\nVia: ", *next);
  }
  write_unfolded(out << "\r\nFrom: ", message.value(Header::from));
  write_unfolded(out << "\r\nTo: ", message.value(Header::to));
  if (!tag) {
    (out << ";tag=" << tag_prefix).number(our_tag(message), 16);
  }
  write_unfolded(out << "\r\nCall-ID: ", message.value(Header::call_id));
  write_unfolded(out << "\r\nCSeq: ", message.value(Header::cseq));
  out << "\r\n";
  return true;
}

// TS 24.229 7.6.
void write_alternative_service(Output& out, std::string_view reason_xml, std::string_view action_xml) {
  constexpr std::string_view opening = R"(<?xml version="1.0" encoding="UTF-8"?>)"
                                       R"(<ims-3gpp version="1"><alternative-service><type>emergency</type><reason>)";
  constexpr std::string_view middle = "</reason>";
  constexpr std::string_view closing = "</alternative-service></ims-3gpp>\r\n";
  out << "Content-Type: application/3gpp-ims+xml\r\nContent-Length: ";
  out.number(opening.size() + reason_xml.size() + middle.size() + action_xml.size() + closing.size());
  out << "\r\n\r\n" << opening << reason_xml << middle << action_xml << closing;
}

constexpr std::string_view no_body = "Content-Length: 0\r\n\r\n";

}  // namespace

std::optional<std::string_view> write_380(const sip::Message& message, const Redirection& redirection,
                                          const Policy& policy, std::span<char> room) {
  Output out{room};
  if (redirection.identity.empty() ||
      !write_opening(out, "SIP/2.0 380 Alternative Service", message, redirection.source)) {
    return std::nullopt;
  }
  out << "P-Asserted-Identity: <" << redirection.identity << ">\r\n";
  if (policy.reject.contact) {
    out << "Contact: <" << redirection.urn.view() << ">\r\n";
  }
  write_alternative_service(out, policy.reject.reason_xml,
                            policy.reject.emergency_registration ? "<action>emergency-registration</action>" : "");
  return out.text();
}

std::optional<std::string_view> write_403(const sip::Message& request, const Endpoint& source, std::span<char> room) {
  Output out{room};
  return write_opening(out, "SIP/2.0 403 Forbidden", request, &source) ? (out << no_body).text() : std::nullopt;
}

std::optional<std::string_view> write_register_refusal(const sip::Message& request, const Endpoint& source,
                                                       const Policy& policy, std::span<char> room) {
  Output out{room};
  const bool bad_extension = policy.registration.emergency == EmergencyRegister::refuse_420;
  if (!write_opening(out, bad_extension ? "SIP/2.0 420 Bad Extension" : "SIP/2.0 403 Forbidden", request, &source)) {
    return std::nullopt;
  }
  if (bad_extension) {
    out << "Unsupported: sec-agree\r\n";
  }
  if (!policy.registration.offer_anonymous_call) {
    return (out << no_body).text();
  }
  out << "Content-Disposition: render;handling=optional\r\n";
  write_alternative_service(out, policy.reject.reason_xml, "<action>anonymous-emergencycall</action>");
  return out.text();
}

[[gnu::flatten]] uint16_t response_port(const sip::Message& request, uint16_t source_port) {
  const sip::Via via = sip::split_via(sip::Items{request, Header::via}.next().value_or(""));
  return sip::find_parameter(via.parameters, "rport") ? source_port : via.port();
}

bool acknowledges_our_answer(const sip::Message& ack) {
  const std::string_view tag = to_tag(ack);
  if (!has_prefix(tag, tag_prefix)) {
    return false;
  }
  std::array<char, 16> room;
  return equal_ignoring_case(after(tag, tag_prefix.size()), Output{room}.number(our_tag(ack), 16).text().value_or(""));
}

}  // namespace sosgate
