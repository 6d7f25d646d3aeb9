// The way back from a service URN to digits.
#pragma once

#include "classifier/decision/verdict.h"

namespace sosgate {

// What to dial for the verdict's URN in the phone's country, or in ours if our core does not serve that one. The text
// is the policy's.
std::string_view number_for_service(const Verdict& verdict, const Policy& policy);

UriText tel_uri_of(std::string_view number);

}  // namespace sosgate
