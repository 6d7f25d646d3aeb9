// The calls that two policies treat differently.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "classifier/policy/policy.h"

namespace sosgate::checks {

// The part of a verdict that a caller can feel.
struct Treatment {
  Action action = Action::pass;
  ServiceUrn urn;                   // Empty if the call is no emergency.
  bool keeps_request_uri = false;   // It is marked, and routed as dialled and not by `urn`.
  bool is_doubtful = false;         // It is tried as dialled, and `urn` is what a 380 would name.
  std::vector<std::string> routes;  // Where each of them leads, in order.

  bool operator==(const Treatment&) const = default;
};

enum class Aspect : uint8_t { access, registration, request, caller };
constexpr auto names(Aspect /*tag*/) { return words("access", "registration", "request", "caller"); }

// The calls that have any one of the values of each Aspect.
using CallGroup = std::array<std::vector<std::string>, count_of<Aspect>>;

struct Change {
  std::string dialled;  // A number or a URN.
  Treatment before;
  Treatment after;
  std::vector<CallGroup> calls;
};

// Tries every number and URN that either policy names, from every situation, on every access and registration.
std::vector<Change> changes_between(const Policy& old_policy, const Policy& new_policy);

}  // namespace sosgate::checks
