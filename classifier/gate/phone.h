// Which phone a message is from or for.
#pragma once

#include <optional>

#include "classifier/sip/values.h"
#include "classifier/state/registrations.h"

namespace sosgate {

// In front of the P-CSCF it has the address `hop`. Behind, the bottom Via gives it: `received`, else sent-by.
std::optional<Phone> phone_of(const sip::Message& message, const Address& hop, Placement placement);

std::optional<Phone> phone_of(const sip::Via& bottom, const Address& hop, Placement placement);

// The same for a Via and for a Contact that name one host and port.
Fingerprint fingerprint(const sip::HostPort& place);

// The +sip.instance among a Contact's parameters (RFC 5626 4.1); empty if there is none.
std::string_view instance_in(std::string_view parameters);

}  // namespace sosgate
