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

// Its two halves. The first reads <sip:user@host:port;parameters> and <tel:number> in one pass, and returns false for
// any other, which may leave `party` half set.
bool read_usual_party(std::string_view item, Party& party);
Party split_any_party(std::string_view item);

// Whether it is for emergency. That is the URI parameter `sos` (TS 24.229 7.2A.13), which some phones put after the
// bracket, and which an early draft called `reg-type=sos`.
bool has_sos(const Party& contact);
// RFC 5626 4.1. Empty if there is none.
std::string_view instance_of(const Party& contact);
std::optional<std::string_view> expires_of(const Party& contact);

}  // namespace sosgate::sip
