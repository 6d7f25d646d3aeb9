#include "classifier/gate/phone.h"

namespace sosgate {

[[gnu::flatten]] std::optional<Phone> phone_of(const sip::Message& message, const Address& hop, Placement placement) {
  return phone_of(sip::split_via(sip::Items{message, sip::Header::via}.last()), hop, placement);
}

std::optional<Phone> phone_of(const sip::Via& bottom, const Address& hop, Placement placement) {
  if (placement == Placement::gm) {
    return Phone{hop, fingerprint(bottom.sent_by)};
  }
  const auto address = Address::parse(sip::find_parameter(bottom.parameters, "received").value_or(bottom.sent_by.host));
  return address ? std::optional{Phone{*address, fingerprint(bottom.sent_by)}} : std::nullopt;
}

std::string_view instance_in(std::string_view parameters) {
  // Most phones put it first.
  if (constexpr std::string_view usual = ";+sip.instance=\"<"; parameters.starts_with(usual)) {
    const std::string_view rest = after(parameters, usual.size() - 1);
    const size_t end = find_any<'"', '\\'>(rest);
    if (end != npos && rest[end] == '"' && rest[end - 1] == '>' && (end + 1 == rest.size() || rest[end + 1] == ';')) {
      return before(rest, end);
    }
  }
  return sip::find_parameter(parameters, "+sip.instance").value_or("");
}

Fingerprint fingerprint(const sip::HostPort& place) {
  // An IPv6 address has several spellings, and proxies respell it.
  const auto address = place.host.starts_with('[') ? Address::parse(place.host) : std::nullopt;
  const uint64_t host = address ? address->hash() : hash_text(place.host);
  return static_cast<Fingerprint>(hash_words(host, place.port.value_or(5060))) | 1;
}

}  // namespace sosgate
