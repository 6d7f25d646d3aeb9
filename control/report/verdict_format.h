// A verdict as JSON and as words. `classify`, `replay`, `explain` and the audit log share these.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "classifier/decision/verdict.h"
#include "classifier/policy/policy.h"

namespace sosgate {

using Json = nlohmann::ordered_json;

// One line of ASCII. Bytes from the wire that are not UTF-8 become U+FFFD.
std::string to_line(const Json& json);

Json text_or_null(std::string_view text);

Json verdict_json(const Verdict& verdict, std::string_view method, std::string_view call_id);

// "reject (380): 17 -> urn:service:sos.police, outbound in FR on eps, rule default-outbound-roamer"
std::string verdict_summary(const Verdict& verdict);

// Which list made the verdict's number an emergency number.
std::string describe_list(const Verdict& verdict, const Policy& policy);
// Which rule chose the action of an emergency request, and where it stands.
std::string describe_rule(const Verdict& verdict, const Policy& policy);

// The area and the route of a marked request, and its Request-URI unless that is the URN that was found.
std::string describe_marking(const Verdict& verdict, const Policy& policy);

}  // namespace sosgate
