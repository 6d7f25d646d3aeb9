#include "classifier/gate/phone.h"

namespace sosgate {

[[gnu::flatten]] std::optional<Phone> phone_of(const sip::Message& message, const Address& hop, Placement placement) {
  const sip::Via via = sip::split_via(sip::Items{message, sip::Header::via}.last());
  if (placement == Placement::gm) {
    return Phone{hop, fingerprint(via.sent_by)};
  }
  const auto address = Address::parse(sip::find_parameter(via.parameters, "received").value_or(via.sent_by.host));
  return address ? std::optional{Phone{*address, fingerprint(via.sent_by)}} : std::nullopt;
}

Fingerprint fingerprint(const sip::HostPort& place) {
  // An IPv6 address has several spellings, and proxies respell it.
  const auto address = place.host.starts_with('[') ? Address::parse(place.host) : std::nullopt;
  const uint64_t host = address ? address->hash() : hash_text(place.host);
  return static_cast<Fingerprint>(hash_words(host, place.port.value_or(5060))) | 1;
}

}  // namespace sosgate
