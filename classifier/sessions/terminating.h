// Tells a request on its way to a phone from one that a phone has sent, where the wire does not. The user part of a
// phone's Contact may be any number, such as 110. In doubt, a request is not terminating.
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/sip/message.h"
#include "classifier/tables/registrations.h"

namespace sosgate {

// Both are for an initial request.
// By its own headers.
bool says_it_is_terminating(const sip::Message& request, const Policy& policy);
// By the registration of the Contact that is its Request-URI.
bool is_to_registered_contact(const sip::Message& request, const Registrations& table, const Policy& policy, Time now);

}  // namespace sosgate
