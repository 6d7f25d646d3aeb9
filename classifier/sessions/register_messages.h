// What a REGISTER and its 2xx say about the registration (RFC 3261 10.2, 10.3; TS 24.229 5.2.2).
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/sessions/phone.h"

namespace sosgate {

// What a REGISTER says that its response may not repeat.
struct RegisterRequest {
  ContactUri contact;  // Not known for "*".
  Fingerprint instance;
  Location location;
  uint32_t seconds : 30;  // Asked for.
  bool is_query : 1;      // It has no Contact, and only asks for the list.
  bool emergency : 1;
};

RegisterRequest read_register(const sip::Message& request, const Policy& policy);

// Whether any Contact has the URI parameter `sos`.
bool has_sos_contact(const sip::Message& message);

// Sets the identities and the home domain from a 2xx.
void read_identities(const sip::Message& response, const Policy& policy, Registration& registration);

// Sets what tells the device, and whether the registration is for emergency. Returns the seconds that were granted, 0
// if the registration has ended, and nothing if the response tells nothing. `request` is null if it was not seen.
std::optional<uint32_t> read_binding(const sip::Message& response, const Phone& phone, const RegisterRequest* request,
                                     Registration& registration);

}  // namespace sosgate
