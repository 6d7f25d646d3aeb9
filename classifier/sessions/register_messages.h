// What a REGISTER and its 2xx say about the registration (RFC 3261 10.2, 10.3; TS 24.229 5.2.2).
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/sessions/phone.h"
#include "classifier/tables/register_transactions.h"

namespace sosgate {

RegisterRequest read_register(const sip::Message& request, const Policy& policy);

// Whether any Contact is for emergency.
bool has_sos_contact(const sip::Message& message);

// Sets the identities and the home domain from a 2xx.
void read_identities(const sip::Message& response, const Policy& policy, Registration& registration);

// Sets what tells the device, and whether the registration is for emergency. Returns the seconds that were granted, 0
// if the registration has ended, and nothing if the response tells nothing. `request` is null if it was not seen.
std::optional<uint32_t> read_binding(const sip::Message& response, const Phone& phone, const RegisterRequest* request,
                                     Registration& registration);

}  // namespace sosgate
