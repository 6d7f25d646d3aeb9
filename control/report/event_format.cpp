#include "control/report/event_format.h"

#include <fmt/chrono.h>

#include <nlohmann/json.hpp>

#include "classifier/policy/diagnostic.h"
#include "classifier/sessions/transactions.h"

namespace sosgate {
namespace {

Json list_entry_json(const Verdict& verdict, const ListEntry& entry) {
  if (!entry.country) {
    return verdict.list == ListRole::universal ? Json("built_in") : Json{};
  }
  return entry.line == 0 ? fmt::format("{} built_in", entry.country.code())
                         : fmt::format("{} {}:{}", entry.country.code(), entry.file.view(), entry.line);
}

// For a verdict and for a record, which name their members alike.
template <class Request>
Json request_json(const Request& request, std::string_view method, Time time) {
  Json json = verdict_json(request.verdict, method, request.call_id.view());
  json["enforced"] = request.enforced;
  json["time"] = format_time(time);
  json["caller"] = text_or_null(request.caller.view());
  if (!request.verdict.is_found()) {
    return json;
  }
  const CallDetails& details = request.details;
  const std::string_view imei = imei_of(details.instance.view());
  json["id"] = fmt::format("{:016x}", request.id);
  json["anonymous"] = details.is_anonymous;
  json["callback"] = details.callback.empty() ? Json{} : Json(fmt::format("tel:{}", details.callback.view()));
  json["imei"] = text_or_null(imei);
  json["instance"] = text_or_null(imei.empty() ? details.instance.view() : "");
  json["user_agent"] = text_or_null(details.user_agent.view());
  json["cell"] = text_or_null(details.cell.view());
  json["tac"] = details.tracking_area.plmn ? Json(fmt::format("{:04X}", details.tracking_area.code)) : Json{};
  json["partner"] = text_or_null(details.partner.view());
  json["dialled"] = text_or_null(details.dialled.view());
  json["policy"] = text_or_null(details.policy.view());
  json["list_entry"] = list_entry_json(request.verdict, details.list_entry);
  json["rtt"] = details.offers_text;
  json["ecall"] = details.has_ecall_data;
  return json;
}

std::string describe_outcome(const CallRecord& record) {
  switch (record.outcome) {
    case Outcome::answered:
      return fmt::format(
          "answered{}, {}", record.waited ? fmt::format(" after {:.3f} s", seconds_in(*record.waited)) : "",
          record.duration ? fmt::format("duration {:.3f} s", seconds_in(*record.duration)) : "end not seen");
    case Outcome::failed:
      return fmt::format("failed with {}", record.status);
    case Outcome::redirected:
      return fmt::format("redirected{}, {}",
                         record.status >= 400 ? fmt::format(" after the core's {}", record.status) : "",
                         record.redial_after ? fmt::format("redialled after {:.3f} s", seconds_in(*record.redial_after))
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

std::optional<Time> parse_time(std::string_view text) {
  using namespace std::chrono;
  const std::string terminated{text};
  const char* rest = terminated.c_str();
  std::tm fields{};
  const auto take = [&](const char* format) {
    const char* end = strptime(rest, format, &fields);
    rest = end != nullptr ? end : rest;
    return end != nullptr;
  };
  const bool has_date = take("%Y-%m-%d");
  const year_month_day date = year{fields.tm_year + 1900} / (fields.tm_mon + 1) / fields.tm_mday;
  double fraction = 0;
  if (take("T%H:%M") || take(" %H:%M")) {
    if (take(":%S") && *rest == '.') {
      rest = std::from_chars(rest, terminated.c_str() + terminated.size(), fraction, std::chars_format::fixed).ptr;
    }
    std::ignore = take("%z") || take(" UTC");
  }
  if (!has_date || !date.ok() || date.year() < year{1970} || date.year() > year{2105} || *rest != '\0') {
    return std::nullopt;
  }
  return sys_days{date} + hours{fields.tm_hour} + minutes{fields.tm_min} + seconds{fields.tm_sec - fields.tm_gmtoff} +
         round<microseconds>(duration<double>{fraction});
}

double seconds_in(Duration duration) {
  return static_cast<double>(std::chrono::round<std::chrono::milliseconds>(duration).count()) / 1000;
}

Json seconds_or_null(const std::optional<Duration>& duration) {
  return duration ? Json(seconds_in(*duration)) : Json{};
}

std::string format_endpoint(const Endpoint& endpoint) {
  return endpoint.address.is_v4() ? fmt::format("{}:{}", endpoint.address.text().view(), endpoint.port)
                                  : fmt::format("[{}]:{}", endpoint.address.text().view(), endpoint.port);
}

Json audit_json(std::string_view event, const Json& fields) {
  Json line{{"event", event}, {"version", audit_version}};
  line.update(fields);
  return line;
}

Json event_json(const VerdictEvent& event) {
  Json json = request_json(event, event.method.view(), event.time);
  json["transport"] = name(event.envelope.transport);
  json["source"] = format_endpoint(event.envelope.source);
  json["destination"] = format_endpoint(event.envelope.destination);
  return json;
}

Json record_json(const CallRecord& record) {
  Json json = request_json(record, "INVITE", record.started);
  json["outcome"] = name(record.outcome);
  json["status"] = record.status != 0 ? Json(record.status) : Json{};
  json["waited"] = seconds_or_null(record.waited);
  json["rang"] = record.rang || !record.has_gap ? Json(record.rang) : Json{};
  json["time_to_answer"] = seconds_or_null(record.time_to_answer());
  json["duration"] = seconds_or_null(record.duration);
  json["location"] = name(record.conveyance);
  json["redial_after"] = seconds_or_null(record.redial_after);
  return json;
}

Json progress_json(Call call, Duration clock_offset) {
  give_up(call, Outcome::unknown);
  call.record.started += clock_offset;
  Json json = record_json(call.record);
  json.erase("duration");
  json.erase("redial_after");
  json["phase"] = name(call.phase);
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
