#include "control/report/verdict_format.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "classifier/decision/routing.h"

namespace sosgate {
namespace {

std::string describe_route(const Route& route) {
  const bool names_ecscf = route.ecscf_uri.empty() || route.ecscf_uri.view() == route.name.view();
  return fmt::format("route {} at {}:{}{}{}", route.name.view(), route.origin.file, route.origin.line,
                     names_ecscf ? "" : ", through ", names_ecscf ? "" : route.ecscf_uri.view());
}

}  // namespace

std::string to_line(const Json& json) { return json.dump(-1, ' ', true, Json::error_handler_t::replace); }

Json text_or_null(std::string_view text) { return text.empty() ? Json{} : Json(text); }

Json verdict_json(const Verdict& verdict, std::string_view method, std::string_view call_id) {
  Json json;
  json["emergency"] = verdict.emergency;
  json["action"] = name(verdict.action);
  json["method"] = text_or_null(method);
  json["call_id"] = text_or_null(call_id);
  if (!verdict.is_found() && verdict.action == Action::pass) {
    return json;
  }
  json["detected_by"] = text_or_null(verdict.is_found() ? name(verdict.detected_by) : "");
  json["number"] = text_or_null(verdict.is_found() ? verdict.number.view() : "");
  json["urn"] = text_or_null(verdict.reported_urn().view());
  json["roaming"] = name(verdict.roaming);
  json["country"] = text_or_null(verdict.location.country.code());
  json["plmn"] = text_or_null(verdict.location.plmn ? verdict.location.plmn.text() : "");
  json["access"] = name(verdict.location.access);
  json["registration"] = name(verdict.registration);
  json["rule"] = verdict.rule.view();
  json["area"] = text_or_null(verdict.area.view());
  json["route"] = text_or_null(verdict.reported_route());
  if (verdict.doubt != Doubt::none) {
    json["doubt"] = name(verdict.doubt);
  }
  return json;
}

std::string verdict_summary(const Verdict& verdict) {
  if (!verdict.is_found()) {
    return verdict.action == Action::pass ? "pass: not an emergency"
                                          : fmt::format("forbid: rule {}", verdict.rule.view());
  }
  const Location& location = verdict.location;
  const std::string_view to = verdict.is_doubtful() ? " may be " : " -> ";
  const std::string_view arrow = verdict.number.empty() ? "" : to;
  return fmt::format(
      "{}{}: {}{}{}, {}{}{}, rule {}{}", name(verdict.action), verdict.action == Action::reject ? " (380)" : "",
      verdict.number.view(), arrow, verdict.keeps_number ? "as dialled" : verdict.reported_urn().view(),
      verdict.roaming == Roaming::unknown ? "roaming unknown" : name(verdict.roaming),
      location.country ? fmt::format(" in {}", location.country.code()) : "",
      location.access != Access::unknown ? fmt::format(" on {}", name(location.access)) : "", verdict.rule.view(),
      verdict.reported_route().empty() ? "" : fmt::format(", route {}", verdict.route.view()));
}

std::string describe_list(const Verdict& verdict, const Policy& policy) {
  const std::string number = fmt::format("{}{}", verdict.number.view(), verdict.had_prefix ? ", after a prefix," : "");
  if (verdict.list == ListRole::universal) {
    return fmt::format("{} is one of {}", number, name(verdict.list));
  }
  const NumberEntry& entry = policy.numbers.entries()[verdict.entry];
  const std::string where =
      entry.is_built_in ? "in the built-in table" : fmt::format("at {}:{}", entry.origin.file, entry.origin.line);
  return fmt::format("{} is listed for {} {}, found in {}", number, entry.country.code(), where, name(verdict.list));
}

std::string describe_marking(const Verdict& verdict, const Policy& policy) {
  if (verdict.action != Action::mark) {
    return "";
  }
  std::vector<std::string> parts;
  if (!verdict.area.empty()) {
    parts.push_back(fmt::format("the cell is in area {}", verdict.area.view()));
  }
  const auto found = std::ranges::find(policy.routes, verdict.route, &Route::name);
  const Route* route = found != policy.routes.end() ? &*found : nullptr;
  if (route != nullptr) {
    parts.push_back(describe_route(*route));
  } else if (!policy.routes.empty() && !verdict.keeps_number) {
    parts.emplace_back("no route matches");
  }
  if (route != nullptr && !route->target.empty()) {
    parts.push_back(fmt::format("the Request-URI becomes {}", route->target.view()));
  } else if (!sends_urn(route, verdict, policy)) {
    parts.push_back(fmt::format("the Request-URI is kept, because {}",
                                verdict.keeps_number ? "the number has keep_number" : "mark.request_uri is \"keep\""));
  } else if (verdict.is_urn_shortened()) {
    parts.emplace_back("mark.known_urns has shortened the URN");
  }
  return fmt::format("{}", fmt::join(parts, "; "));
}

std::string describe_rule(const Verdict& verdict, const Policy& policy) {
  if (verdict.rule.view() == built_in_rule::cannot_answer) {
    return fmt::format("{}: the policy says reject, but a 380 needs {}", verdict.rule.view(),
                       policy.pcscf_uri.empty() ? "network.pcscf_uri" : "a valid Via, From, To, Call-ID and CSeq");
  }
  if (verdict.doubt != Doubt::none) {
    constexpr auto causes =
        words("", "its entry is doubtful", "the caller's country is not known",
              "it may be an extension of a private network", "it is never_reject, and the caller is abroad");
    static_assert(causes.size() == count_of<Doubt>);
    return fmt::format("{}, because {}; the phone gets a 380 if the core does not know the number", verdict.rule.view(),
                       causes[static_cast<size_t>(verdict.doubt)]);
  }
  for (const Rule& rule : policy.rules) {
    if (rule.name == verdict.rule) {
      return fmt::format("{} at {}:{}", rule.name.view(), rule.origin.file, rule.origin.line);
    }
  }
  return fmt::format("{}, which is built in", verdict.rule.view());
}

}  // namespace sosgate
