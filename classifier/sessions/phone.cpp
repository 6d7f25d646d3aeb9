#include "classifier/sessions/phone.h"

#include "classifier/decision/request.h"

namespace sosgate {
namespace {

// The last item of the last Via line, and whether any comes before it.
std::pair<std::string_view, bool> bottom_via(const sip::Message& message) {
  const auto fields = message.around(sip::Header::via);
  std::string_view line = fields.empty() ? "" : message.value(fields.back());
  std::string_view last;
  size_t count = fields.size() > 1 ? 1 : 0;
  for (; !line.empty(); ++count) {
    last = sip::take_item<','>(line);
  }
  return {last, count > 1};
}

// Kamailio's topoh puts one address in place of every phone's, and marks the branch.
bool is_masked(const sip::Via& via) {
  return !via.sent_by.port && (via.sent_by.host.starts_with("127.") || via.parameters.find("z9hG4bKsr-") != npos);
}

ShortFingerprint fingerprint_of(uint64_t host, std::optional<uint16_t> port) {
  return static_cast<ShortFingerprint>(hash_words(host, port.value_or(5060))) | 1;
}

Fingerprint fingerprint_of_number(std::string_view user) {
  const auto number = DialString::parse(user);
  return fingerprint(number ? number->view() : user);
}

}  // namespace

Phone phone_of(const sip::Message& message, const Address& hop, Placement placement) {
  const auto [item, has_one_above] = bottom_via(message);
  const sip::Via via = sip::split_via(item);
  if (placement == Placement::gm) {
    return {hop, fingerprint(via.sent_by)};
  }
  if (!has_one_above || is_masked(via)) {
    return {hop};
  }
  const std::string_view host = sip::find_parameter(via.parameters, "received").value_or(via.sent_by.host);
  const auto address = Address::parse(host);
  if (!address) {
    return {hop};
  }
  const std::string_view stated = via.sent_by.host;
  const bool is_that_ipv6 =
      stated.starts_with('[') && (host == stated || host == before(after(stated, 1), stated.size() - 2));
  return {*address, is_that_ipv6 ? fingerprint_of(address->hash(), via.sent_by.port) : fingerprint(via.sent_by)};
}

ShortFingerprint fingerprint(const sip::HostPort& place) {
  // An IPv6 address has several spellings, and proxies respell it.
  const auto address = place.host.starts_with('[') ? Address::parse(place.host) : std::nullopt;
  return fingerprint_of(address ? address->hash() : hash_text(place.host), place.port);
}

Fingerprint identity_fingerprint(std::string_view user) {
  const bool is_spelt_out =
      (user.starts_with('+') || user.starts_with('%')) && find_any<'-', '.', '(', '%'>(user) != npos;
  return is_spelt_out ? fingerprint_of_number(user) : fingerprint(user);
}

Fingerprint user_in_from(std::string_view from) {
  const sip::Party party = sip::split_party(from);
  return is_anonymous_host(party.place.host) ? 0 : identity_fingerprint(party.user);
}

ContactUri uri_of(const sip::Party& contact) {
  if (contact.place.host.empty()) {
    return {};
  }
  return {fingerprint(contact.place), is_word(contact.user, "anonymous") ? 0 : short_fingerprint(contact.user)};
}

Sender sender_of(const sip::Message& message, std::string_view user, const Address& hop, Placement placement) {
  const Phone phone = phone_of(message, hop, placement);
  const sip::Party contact = sip::split_party(message.value(sip::Header::contact));
  const ContactUri uri = uri_of(contact);
  return {.phone = phone,
          .user = identity_fingerprint(user),
          .instance = fingerprint(instance_of(contact)),
          .contact = uri,
          .user_text = user,
          .placement = placement,
          .dialled_urn = is_service_urn(message.start().uri),
          .is_surely_at_address = !phone.is_hidden() && uri.place == phone.sent_by};
}

bool has_passed_proxy(const sip::Message& request) {
  return request.has(sip::Header::path) || request.has(sip::Header::record_route) ||
         request.has(sip::Header::asserted_identity) || bottom_via(request).second;
}

bool is_as_a_phone_sent_it(const sip::Message& request) {
  return request.has(sip::Header::preferred_identity) ||
         sip::contains_word(before(request.text(), request.head_end()), "security-client");
}

}  // namespace sosgate
