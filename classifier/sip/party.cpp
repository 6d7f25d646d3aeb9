#include "classifier/sip/party.h"

#include <algorithm>

#include "classifier/base/short_cuts.h"

namespace sosgate::sip {

bool read_usual_party(std::string_view item, Party& party) {
  constexpr size_t user_at = std::string_view{"<sip:"}.size();
  const size_t user_size = find_first(after(item, user_at), Within<':', '@'>{});  // : ; < = > ? @
  if (user_size == npos || !has_short_cuts()) {
    return false;
  }
  party.user = {item.data() + user_at, user_size};
  size_t end = user_at + user_size;
  if (item.starts_with("<sip:") && item[end] == '@') {
    party.scheme = Uri::Scheme::sip;
    end = read_usual_host_port(item, end + 1, party.place);
    if (end == 0 || end == item.size()) {
      return false;
    }
    if (item[end] == ';') {
      party.uri_parameters = before(after(item, end + 1), find_any<'>', '?'>(after(item, end + 1)));
      end += 1 + party.uri_parameters.size();
    }
  } else if (item.starts_with("<tel:")) {
    party.scheme = Uri::Scheme::tel;
  } else {
    return false;
  }
  party.uri = {item.data() + 1, end - 1};
  party.parameters = after(item, end + 1);
  return end != item.size() && item[end] == '>' && item[end - 1] > ' ';
}

[[gnu::noinline]] Party split_any_party(std::string_view item) {
  const NameAddress address = split_name_address(item);
  const Uri uri = split_uri(address.uri);
  return {address.uri, uri.scheme, uri.user, split_host_port(uri.host_port), uri.parameters, address.parameters};
}

[[gnu::noinline, gnu::flatten]] Party split_party(std::string_view item) {
  Party party;
  if (!read_usual_party(item, party)) [[unlikely]] {
    party = split_any_party(item);
  }
  return party;
}

bool has_sos(const Party& contact) {
  return std::ranges::any_of(std::array{contact.uri_parameters, contact.parameters}, [](std::string_view each) {
    return contains_word(each, "sos") &&
           (find_parameter(each, "sos") || is_word(find_parameter(each, "reg-type").value_or(""), "sos"));
  });
}

std::string_view instance_of(const Party& contact) {
  // Most phones put it first.
  if (constexpr std::string_view usual = ";+sip.instance=\"<";
      has_short_cuts() && contact.parameters.starts_with(usual)) {
    const std::string_view rest = after(contact.parameters, usual.size() - 1);
    const size_t end = find_any<'"', '\\'>(rest);
    if (end != npos && rest[end] == '"' && rest[end - 1] == '>' && (end + 1 == rest.size() || rest[end + 1] == ';')) {
      return before(rest, end);
    }
  }
  return find_parameter(contact.parameters, "+sip.instance").value_or("");
}

std::optional<std::string_view> expires_of(const Party& contact) {
  // A Contact's feature tags are long, and `expires` is nearly always the last of its parameters.
  const std::string_view parameters = contact.parameters;
  const auto digits_at =
      static_cast<size_t>(parameters.rend() - std::find_if_not(parameters.rbegin(), parameters.rend(), is_digit));
  if (has_short_cuts() && before(parameters, digits_at).ends_with(";expires=")) {
    return after(parameters, digits_at);
  }
  return find_any<'x', 'X'>(parameters) != npos ? find_parameter(parameters, "expires") : std::nullopt;
}

}  // namespace sosgate::sip
