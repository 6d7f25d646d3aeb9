#include "classifier/sessions/phone.h"

#include "classifier/decision/request.h"

namespace sosgate {
namespace {

// The last item of the last Via line, and whether any comes before it.
std::pair<std::string_view, bool> bottom_via(const sip::Message& message) {
  const auto fields = message.around(sip::Header::via);
  const std::string_view line = fields.empty() ? "" : message.value(fields.back());
  if (!line.empty() && find_any<','>(line) == npos) {
    return {line, fields.size() > 1};
  }
  const std::string_view last = sip::Items{message, sip::Header::via}.last();
  return {last, sip::Items{message, sip::Header::via}.next().value_or(last).data() != last.data()};
}

// Kamailio's topoh puts one address in place of every phone's, and marks the branch.
bool is_masked(const sip::Via& via) {
  return !via.sent_by.port && (via.sent_by.host.starts_with("127.") || via.parameters.find("z9hG4bKsr-") != npos);
}

ShortFingerprint fingerprint_of(uint64_t host, std::optional<uint16_t> port) {
  return static_cast<ShortFingerprint>(hash_words(host, port.value_or(5060))) | 1;
}

[[gnu::noinline]] Fingerprint fingerprint_of_number(std::string_view user) {
  const auto number = DialString::parse(user);
  return fingerprint(number ? number->view() : user);
}

[[gnu::flatten, gnu::noinline]] Phone phone_by(const sip::Via& via, bool has_one_above, const Address& hop,
                                               Placement placement) {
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
  const bool is_sent_by =
      via.sent_by.host.starts_with('[') &&
      (host == via.sent_by.host || host == before(after(via.sent_by.host, 1), via.sent_by.host.size() - 2));
  const ShortFingerprint sent_by =
      is_sent_by ? fingerprint_of(address->hash(), via.sent_by.port) : fingerprint(via.sent_by);
  return {*address, sent_by};
}

}  // namespace

[[gnu::flatten]] Phone phone_of(const sip::Message& message, const Address& hop, Placement placement) {
  const auto [item, has_one_above] = bottom_via(message);
  return phone_by(sip::split_via(item), has_one_above, hop, placement);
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

[[gnu::flatten, gnu::noinline]] Contact::Contact(std::string_view item, const sip::HostPort* of_via,
                                                 ShortFingerprint sent_by) {
  const sip::Party party = sip::split_party(item);
  if (!party.place.host.empty()) {
    const bool is_as_via = sent_by != 0 && party.place.port == of_via->port && party.place.host == of_via->host;
    uri = {is_as_via ? sent_by : fingerprint(party.place),
           is_word(party.user, "anonymous") ? 0 : static_cast<ShortFingerprint>(fingerprint(party.user))};
  }
  instance = fingerprint(sip::find_parameter(party.parameters, "+sip.instance").value_or(""));
  host = party.place.host;
  uri_parameters = party.uri_parameters;
  parameters = party.parameters;
}

Sender sender_of(const sip::Identifiers& request, std::string_view user, const Address& hop, Placement placement) {
  const sip::Message& message = request.message;
  const bool is_top = request.top.is_only_one && message.around(sip::Header::via).size() == 1;
  const auto [item, has_one_above] = is_top ? std::pair{request.top.item, false} : bottom_via(message);
  const sip::Via via = is_top ? request.top.via : sip::split_via(item);
  const Phone phone = phone_by(via, has_one_above, hop, placement);
  const Contact contact{message.value(sip::Header::contact), &via.sent_by, phone.sent_by};
  return {.phone = phone,
          .user = identity_fingerprint(user),
          .instance = contact.instance,
          .contact = contact.uri,
          .user_text = user,
          .placement = placement,
          .dialled_urn = is_service_urn(message.start().uri),
          .is_surely_at_address = !phone.is_hidden() && contact.uri.place == phone.sent_by};
}

bool has_passed_proxy(const sip::Message& request) {
  return request.has(sip::Header::path) || request.has(sip::Header::record_route) ||
         request.has(sip::Header::asserted_identity) || bottom_via(request).second;
}

bool is_as_a_phone_sent_it(const sip::Message& request) {
  return request.has(sip::Header::preferred_identity) ||
         contains_word(before(request.text(), request.head_end()), "security-client");
}

}  // namespace sosgate
