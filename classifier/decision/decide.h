// The decision: is this request an emergency, and what is to be done with it? See docs/policy.md for the rules.
#pragma once

#include "classifier/decision/number_search.h"
#include "classifier/decision/request.h"
#include "classifier/decision/verdict.h"
#include "classifier/policy/policy.h"

namespace sosgate {

// What the phone's registration adds to its request.
struct Learnt {
  Registered kind = Registered::unknown;
  Location location;
  std::string_view home_domain;
};

// What a request says of its caller, whatever it asks for.
struct CallerFacts {
  Location location;
  TrackingArea tracking_area;
  Operators::Home home;
  Roaming roaming = Roaming::unknown;
  Registered registration = Registered::unknown;
};

// The first rule that matches, or null.
const Rule* find_rule(const sip::Message& request, const Policy& policy, const Verdict& verdict);

CallerFacts facts_of(const sip::Message& request, const Caller& caller, const Policy& policy, const Learnt& learnt);

// The verdict on an initial request if it had this Request-URI. The policy checks try many on one request.
Verdict decide_for_uri(std::string_view request_uri, const sip::Message& request, const CallerFacts& facts,
                       const Policy& policy);

Verdict decide(const sip::Message& request, const Caller& caller, const Policy& policy, const Learnt& learnt = {});

// Its action is `forbid` if the policy refuses this REGISTER, and else `pass`.
Verdict decide_emergency_register(const sip::Message& request, const Policy& policy);

}  // namespace sosgate
