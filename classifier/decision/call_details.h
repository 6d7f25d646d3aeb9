// What a record says of an emergency request beside its verdict: how to find the caller again, and what was offered.
#pragma once

#include "classifier/decision/location.h"
#include "classifier/decision/request.h"
#include "classifier/decision/verdict.h"

namespace sosgate {

// The [[numbers]] entry that made a number an emergency number.
struct ListEntry {
  Country country;       // None if it took no entry.
  uint32_t line = 0;     // 0 in the built-in table.
  FixedString<41> file;  // The end of its name.
};

using Callback = FixedString<63>;  // What follows "tel:".

struct CallDetails {
  bool is_anonymous = false;  // Other phones may have the caller's URI too.
  bool offers_text = false;   // Real-time text (RFC 4103).
  bool has_ecall_data = false;
  TrackingArea tracking_area;
  ListEntry list_entry;
  Callback callback;
  DialString dialled;  // Behind a URN, those in To.
  FixedString<16> policy;
  FixedString<35> cell;
  FixedString<31> partner;   // Whose subscriber an inbound roamer is.
  FixedString<63> instance;  // +sip.instance, without its brackets.
  FixedString<95> user_agent;
};

// `registered_user` is the user part of the registration's number, if that is known.
void read_details(const sip::Message& request, const Caller& caller, const Verdict& verdict, const Policy& policy,
                  std::string_view registered_user, std::string_view registered_domain, CallDetails& details);

// Empty unless this user part of an identity is a number that can be called. An IMSI and an IMEI are none.
DialString phone_number_in(std::string_view user);

// What follows "urn:gsma:imei:", without parameters (RFC 7254 3). Empty for any other instance.
std::string_view imei_of(std::string_view instance);

}  // namespace sosgate
