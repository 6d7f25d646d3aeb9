#include "control/report/event_format.h"

#include <fmt/chrono.h>

#include <nlohmann/json.hpp>

#include "classifier/policy/diagnostic.h"

namespace sosgate {
namespace {

double in_seconds(Duration duration) {
  return static_cast<double>(std::chrono::round<std::chrono::milliseconds>(duration).count()) / 1000;
}

Json seconds_or_null(const std::optional<Duration>& duration) {
  return duration ? Json(in_seconds(*duration)) : Json{};
}

std::string describe_outcome(const CallRecord& record) {
  switch (record.outcome) {
    case Outcome::answered:
      return fmt::format(
          "answered after {:.3f} s, {}", in_seconds(record.time_to_answer.value_or(Duration{})),
          record.duration ? fmt::format("duration {:.3f} s", in_seconds(*record.duration)) : "end not seen");
    case Outcome::failed:
      return fmt::format("failed with {}", record.status);
    case Outcome::redirected:
      return fmt::format("redirected{}, {}",
                         record.status >= 400 ? fmt::format(" after the core's {}", record.status) : "",
                         record.redial_after ? fmt::format("redialled after {:.3f} s", in_seconds(*record.redial_after))
                                             : "no redial seen here");
    case Outcome::cancelled:
      return "cancelled";
    case Outcome::unknown:
      return "outcome unknown";
    default:
      return "no answer";
  }
}

}  // namespace

std::string format_time(Time time) {
  const auto microseconds = std::chrono::duration_cast<std::chrono::microseconds>(time.time_since_epoch()).count();
  return fmt::format("{:%FT%T}.{:06}Z", fmt::gmtime(static_cast<std::time_t>(microseconds / 1'000'000)),
                     microseconds % 1'000'000);
}

std::string format_endpoint(const Endpoint& endpoint) {
  return endpoint.address.is_v4() ? fmt::format("{}:{}", endpoint.address.text().view(), endpoint.port)
                                  : fmt::format("[{}]:{}", endpoint.address.text().view(), endpoint.port);
}

Json event_json(const VerdictEvent& event) {
  Json json = verdict_json(event.verdict, event.method.view(), event.call_id.view());
  json["enforced"] = event.enforced;
  json["time"] = format_time(event.time);
  json["transport"] = name(event.envelope.transport);
  json["source"] = format_endpoint(event.envelope.source);
  json["destination"] = format_endpoint(event.envelope.destination);
  json["caller"] = text_or_null(event.caller.view());
  return json;
}

Json record_json(const CallRecord& record) {
  Json json = verdict_json(record.verdict, "INVITE", record.call_id.view());
  json["enforced"] = record.enforced;
  json["time"] = format_time(record.started);
  json["caller"] = text_or_null(record.caller.view());
  json["outcome"] = name(record.outcome);
  json["status"] = record.status != 0 ? Json(record.status) : Json{};
  json["time_to_answer"] = seconds_or_null(record.time_to_answer);
  json["duration"] = seconds_or_null(record.duration);
  json["location"] = name(record.conveyance);
  json["redial_after"] = seconds_or_null(record.redial_after);
  return json;
}

std::string event_line(const VerdictEvent& event) {
  return printable(fmt::format("{} {} {} {}: {}{}", format_time(event.time), format_endpoint(event.envelope.source),
                               event.method.view(), event.call_id.view(), verdict_summary(event.verdict),
                               event.enforced ? "" : " (not enforced)"));
}

std::string record_line(const CallRecord& record) {
  std::string location{name(record.conveyance)};
  std::ranges::replace(location, '_', ' ');
  return printable(fmt::format("{} {}: {}; location: {}", record.call_id.view(), record.verdict.reported_urn().view(),
                               describe_outcome(record), location));
}

}  // namespace sosgate
