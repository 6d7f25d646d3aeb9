// Whose subscriber the caller is, and whether its request shows a registration.
#pragma once

#include "classifier/decision/request.h"
#include "classifier/policy/policy.h"

namespace sosgate {

// False for a URI by which a phone with no registration may name itself: as nobody, or by the IMEI in its `instance`.
bool names_subscriber(std::string_view identity, std::string_view instance);

// By the first of these that the policy lists: the identity's domain, the registration's, and the service route.
Operators::Home home_of_caller(const sip::Message& request, const Caller& caller, std::string_view registered_domain,
                               const Operators& operators);

// Whether this is the call of a phone with no registration (TS 24.229 5.1.6.8.2): From is anonymous, and nothing says
// that the caller has only withheld the number (RFC 3323 4.1.1.3).
bool is_unregistered(const sip::Message& request, const Policy& policy);

}  // namespace sosgate
