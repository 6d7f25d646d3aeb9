#include "classifier/sip/party.h"

namespace sosgate::sip {

bool read_usual_party(std::string_view item, Party& party) {
  constexpr size_t user_at = std::string_view{"<sip:"}.size();
  const size_t user_size = find_first(after(item, user_at), Within<':', '@'>{});  // : ; < = > ? @
  if (user_size == npos) {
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

}  // namespace sosgate::sip
