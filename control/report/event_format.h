// The data plane's events as JSON and as words.
#pragma once

#include "classifier/sessions/transport.h"
#include "control/report/verdict_format.h"

namespace sosgate {

// RFC 3339, in UTC, to the microsecond.
std::string format_time(Time time);
// The same, and as people shorten it: with a space for the T, and without the zone, the seconds or the time of day.
std::optional<Time> parse_time(std::string_view text);
// To the millisecond.
double seconds_in(Duration duration);
Json seconds_or_null(const std::optional<Duration>& duration);
std::string format_endpoint(const Endpoint& endpoint);

// That of the audit log's lines. Those of release 0.2 have none, and lack the fields that find the caller.
constexpr int audit_version = 1;
Json audit_json(std::string_view event, const Json& fields);

// docs/monitoring.md lists the fields.
Json event_json(const VerdictEvent& event);
Json record_json(const CallRecord& record);
// A call's record so far, and its phase.
Json progress_json(Call call, Duration clock_offset);

// One line each, safe for a terminal.
std::string event_line(const VerdictEvent& event);
std::string record_line(const CallRecord& record);

}  // namespace sosgate
