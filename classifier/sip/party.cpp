#include "classifier/sip/party.h"

namespace sosgate::sip {

[[gnu::noinline, gnu::flatten]] Party split_party(std::string_view item) {
  const NameAddress address = split_name_address(item);
  const Uri uri = split_uri(address.uri);
  return {address.uri, uri.scheme, uri.user, split_host_port(uri.host_port), uri.parameters, address.parameters};
}

}  // namespace sosgate::sip
