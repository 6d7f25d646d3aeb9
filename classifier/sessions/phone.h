// Which phone a message is from or for.
#pragma once

#include "classifier/sessions/tables/registration.h"
#include "classifier/sip/identifiers.h"
#include "classifier/sip/party.h"

namespace sosgate {

// In front of the P-CSCF it has the address `hop`. Behind, the bottom Via gives it, by `received` or else by sent-by,
// unless that Via is the P-CSCF's own or a mask. The phone is then hidden behind `hop`.
Phone phone_of(const sip::Message& message, const Address& hop, Placement placement);

// The same for a Via and for a Contact that name one host and port.
ShortFingerprint fingerprint(const sip::HostPort& place);

// For the user part of an identity. The same for a number with and without separators or escapes (RFC 3966 4).
Fingerprint identity_fingerprint(std::string_view user);

// One item of a Contact header. It points into that.
struct Contact {
  Contact() = default;
  // It is spared hashing its host and port if they are the Via's, whose hash is `sent_by`.
  explicit Contact(std::string_view item, const sip::HostPort* of_via = nullptr, ShortFingerprint sent_by = 0);

  // Whether it has the URI parameter `sos` (TS 24.229 7.2A.13).
  bool has_sos() const { return !uri_parameters.empty() && sip::find_parameter(uri_parameters, "sos").has_value(); }

  ContactUri uri;
  Fingerprint instance = 0;
  std::string_view host;
  std::string_view uri_parameters;
  std::string_view parameters;
};

// `user` is that of the request's caller.
Sender sender_of(const sip::Identifiers& request, std::string_view user, const Address& hop, Placement placement);

// Whether a proxy has added to this request, as a P-CSCF does.
bool has_passed_proxy(const sip::Message& request);
// Whether it has something that a P-CSCF takes out. A border controller may leave no other sign of itself.
bool is_as_a_phone_sent_it(const sip::Message& request);

}  // namespace sosgate
