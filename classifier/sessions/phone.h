// Which phone a message is from or for.
#pragma once

#include "classifier/sip/party.h"
#include "classifier/tables/registration.h"

namespace sosgate {

// In front of the P-CSCF it has the address `hop`. Behind, the bottom Via gives it, by `received` or else by sent-by,
// unless that Via is the P-CSCF's own or a mask. The phone is then hidden behind `hop`.
Phone phone_of(const sip::Message& message, const Address& hop, Placement placement);

// The same for a Via and for a Contact that name one host and port.
ShortFingerprint fingerprint(const sip::HostPort& place);

// For the user part of an identity. The same for a number with and without separators or escapes (RFC 3966 4).
Fingerprint identity_fingerprint(std::string_view user);

// That of the user in a From header; 0 if it is anonymous.
Fingerprint user_in_from(std::string_view from);

ContactUri uri_of(const sip::Party& contact);

// `user` is that of the request's caller.
Sender sender_of(const sip::Message& message, std::string_view user, const Address& hop, Placement placement);

// Whether a proxy has added to this request, as a P-CSCF does.
bool has_passed_proxy(const sip::Message& request);
// Whether it has something that a P-CSCF takes out. A border controller may leave no other sign of itself.
bool is_as_a_phone_sent_it(const sip::Message& request);

}  // namespace sosgate
