#include "classifier/sip/party.h"

namespace sosgate::sip {

[[gnu::noinline, gnu::flatten]] Party split_party(std::string_view item) {
  const NameAddress address = split_name_address(item);
  const Uri uri = split_uri(address.uri);
  return {address.uri, uri.scheme, uri.user, split_host_port(uri.host_port), uri.parameters, address.parameters};
}

[[gnu::noinline, gnu::flatten]] Contact split_contact(std::string_view item) {
  Contact contact{split_party(item)};
  const auto is_sos = [](const Parameter& each) {
    return is_word(each.name, "sos") || (is_word(each.name, "reg-type") && is_word(each.value, "sos"));
  };
  for (std::string_view rest = contact.uri_parameters; !rest.empty();) {
    contact.has_sos |= is_sos(take_parameter(rest));
  }
  for (std::string_view rest = contact.parameters; !rest.empty();) {
    const Parameter each = take_parameter(rest);
    contact.has_sos |= is_sos(each);
    if (is_word(each.name, "+sip.instance") && contact.instance.empty()) {
      contact.instance = each.value;
    } else if (is_word(each.name, "expires") && !contact.expires) {
      contact.expires = each.value;
    }
  }
  return contact;
}

}  // namespace sosgate::sip
