#include "classifier/decision/answers.h"

#include "classifier/base/hash.h"
#include "classifier/decision/output.h"
#include "classifier/decision/request.h"
#include "classifier/sip/values.h"

namespace sosgate {
namespace {

using sip::Header;

constexpr std::string_view tag_prefix = "sos";

// The ACK repeats these three (RFC 3261 17.1.1.3).
uint64_t our_tag(const sip::Identifiers& request) {
  return hash_words(hash_words(hash_text(request.call_id), hash_text(request.from_tag)), request.cseq.number);
}

// Fills in `rport` and leaves out `received`.
void write_tidied_via(Output& out, std::string_view item, uint16_t source_port) {
  write_unfolded(out, sip::take_item<';'>(item));
  while (!item.empty()) {
    const std::string_view parameter = sip::take_item<';'>(item);
    const std::string_view name = sip::split_parameter(parameter).name;
    if (is_word(name, "rport")) {
      (out << ";rport=").number(source_port);
    } else if (!name.empty() && !is_word(name, "received")) {
      write_unfolded(out << ";", parameter);
    }
  }
}

// RFC 3261 18.2.1 and RFC 3581 4.
void write_top_via(Output& out, const sip::TopVia& top, const Endpoint& source) {
  if (!top.wants_port && Address::parse(top.via.sent_by.host) == source.address) {
    write_unfolded(out, top.item);
    return;
  }
  write_tidied_via(out, top.item, source.port);
  out << ";received=" << source.address.text().view();
}

// The status line and the headers that a response copies from its request. False if one is missing or malformed.
bool write_opening(Output& out, std::string_view status_line, const sip::Identifiers& copied, const Endpoint* source) {
  const sip::Message& message = copied.message;
  const std::string_view to = message.value(Header::to);
  const sip::NameAddress callee = sip::split_name_address(to);
  const auto tag = sip::find_parameter(callee.parameters, "tag");
  // A phone drops a response whose CSeq names another method than its request (RFC 3261 17.1.3).
  const bool cseq_fits = message.start().is_request() ? copied.cseq.method == message.start().method
                                                      : copied.cseq.method != sip::Method::none;
  if (copied.top.via.sent_by.host.empty() || !cseq_fits || callee.uri.empty() || tag == "" || copied.from.empty() ||
      copied.call_id.empty()) {
    return false;
  }

  out << status_line << "\r\nVia: ";
  if (source != nullptr) {
    write_top_via(out, copied.top, *source);
  } else {
    write_unfolded(out, copied.top.item);
  }
  if (!copied.top.is_only_one) {
    sip::Items vias{message, Header::via};
    for (vias.next(); const auto next = vias.next();) {
      write_unfolded(out << "\r\nVia: ", *next);
    }
  }
  write_unfolded(out << "\r\nFrom: ", copied.from);
  write_unfolded(out << "\r\nTo: ", to);
  if (!tag) {
    (out << ";tag=" << tag_prefix).number(our_tag(copied), 16);
  }
  write_unfolded(out << "\r\nCall-ID: ", copied.call_id);
  write_unfolded(out << "\r\nCSeq: ", copied.cseq_text);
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

}  // namespace

std::optional<std::string_view> write_380(const sip::Identifiers& message, const Redirection& redirection,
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

std::optional<std::string_view> write_200(const sip::Identifiers& cancel, const Endpoint& source,
                                          std::span<char> room) {
  Output out{room};
  return write_opening(out, "SIP/2.0 200 OK", cancel, &source) ? (out << no_body).text() : std::nullopt;
}

std::optional<std::string_view> write_403(const sip::Identifiers& request, const Endpoint& source,
                                          std::span<char> room) {
  Output out{room};
  return write_opening(out, "SIP/2.0 403 Forbidden", request, &source) ? (out << no_body).text() : std::nullopt;
}

std::optional<std::string_view> write_register_refusal(const sip::Identifiers& request, const Endpoint& source,
                                                       const Policy& policy, std::span<char> room) {
  Output out{room};
  const bool bad_extension = policy.registration.emergency == EmergencyRegister::refuse_420;
  if (!write_opening(out, bad_extension ? "SIP/2.0 420 Bad Extension" : "SIP/2.0 403 Forbidden", request, &source)) {
    return std::nullopt;
  }
  if (bad_extension) {
    out << "Unsupported: sec-agree\r\n";
  }
  // The refusal asserts the P-CSCF's identity (TS 24.229 5.2.10.5), which is the last entry in Path.
  const std::string_view path = sip::split_name_address(sip::Items{request.message, Header::path}.last()).uri;
  if (const std::string_view identity = sip::is_safe_sip_uri(path) ? path : policy.pcscf_uri; !identity.empty()) {
    out << "P-Asserted-Identity: <" << identity << ">\r\n";
  }
  if (!policy.registration.offer_anonymous_call) {
    return (out << no_body).text();
  }
  out << "Content-Disposition: render;handling=optional\r\n";
  write_alternative_service(out, policy.reject.reason_xml, "<action>anonymous-emergencycall</action>");
  return out.text();
}

uint16_t response_port(const sip::Identifiers& request, uint16_t source_port) {
  return request.top.wants_port ? source_port : request.top.via.port();
}

bool acknowledges_our_answer(const sip::Message& ack) {
  const std::string_view tag = to_tag(ack);
  if (!has_prefix(tag, tag_prefix)) {
    return false;
  }
  std::array<char, 16> room;
  return is_word(after(tag, tag_prefix.size()), Output{room}.number(our_tag(ack), 16).text().value_or(""));
}

}  // namespace sosgate
