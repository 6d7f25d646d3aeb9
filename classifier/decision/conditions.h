// Tests the `when` of a rule, a route or a refusal against a request.
#pragma once

#include "classifier/decision/verdict.h"
#include "classifier/sip/message.h"

namespace sosgate {

inline bool holds(const Condition& when, const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  const auto allows = [](const auto& listed, const auto& value) { return listed.empty() || is_among(value, listed); };
  const auto allows_any = [](const auto& listed, auto test) {
    return listed.empty() || std::ranges::any_of(listed, test);
  };
  const auto is_method = [&](const std::string& one) { return equal_ignoring_case(one, request.start().method_name); };
  const auto has_the_cell = [&](uint32_t area) { return policy.areas[area].contains(verdict.tracking_area); };
  return allows_any(when.area, has_the_cell) && allows(when.roaming, verdict.roaming) &&
         allows(when.access, verdict.location.access) && allows(when.detected_by, verdict.detected_by) &&
         allows(when.registration, verdict.registration) && allows(when.country, verdict.location.country) &&
         allows(when.plmn, verdict.location.plmn) && allows(when.number, verdict.number) &&
         (allows(when.urn, verdict.urn) || is_among(verdict.marked_urn(), when.urn)) &&
         allows_any(when.method, is_method);
}

}  // namespace sosgate
