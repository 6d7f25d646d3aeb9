#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "control/incident/reports.h"
#include "control/incident/sections.h"
#include "control/report/event_format.h"

namespace sosgate::incident {

void print_json(const Incident& incident, std::FILE* out) {
  Json json{{"version", 1}};
  json["first_call"] = incident.calls.empty() ? Json{} : Json(format_time(incident.calls.front()->time));
  json["last_call"] = incident.calls.empty() ? Json{} : Json(format_time(incident.calls.back()->time));
  json["warnings"] = incident.warnings;
  json.update(ratio_json(incident.total));
  json["reached_later"] = incident.reached_later;
  // As one tree, a long list would take several times the memory of its text.
  const std::string head = to_line(json);
  fmt::print(out, "{}", before(head, head.size() - 1));
  for (const Section& section : sections_of(incident)) {
    fmt::print(out, R"(,"{}":[)", section.key);
    for (size_t at = 0; at < section.size; ++at) {
      fmt::print(out, "{}{}", at == 0 ? "" : ",", to_line(section.row(at)));
    }
    fmt::print(out, "]");
  }
  fmt::print(out, "}}\n");
}

}  // namespace sosgate::incident
