// A whole name-addr taken apart, down to its host and port (RFC 3261 20.10): what From, To, Contact, Path and the
// identity headers hold.
#pragma once

#include "classifier/sip/uri.h"
#include "classifier/sip/values.h"

namespace sosgate::sip {

struct Party {
  std::string_view uri;
  Uri::Scheme scheme = Uri::Scheme::other;
  std::string_view user;
  HostPort place;
  std::string_view uri_parameters;
  std::string_view parameters;  // Those of the header.
};

Party split_party(std::string_view item);

}  // namespace sosgate::sip
