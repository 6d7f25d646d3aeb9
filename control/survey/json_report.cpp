#include <nlohmann/json.hpp>

#include "control/report/event_format.h"
#include "control/survey/findings.h"
#include "control/survey/reports.h"
#include "control/survey/starter_files.h"

namespace sosgate::survey {
namespace {

template <class Item, class Convert>
Json array_of(const std::vector<Item>& items, Convert convert) {
  Json array = Json::array();
  for (const Item& item : items) {
    array.push_back(convert(item));
  }
  return array;
}

Json network_json(const Network& network) {
  return {{"plmn", network.plmn ? Json(network.name()) : Json{}},
          {"domain", text_or_null(network.domain)},
          {"country", text_or_null(network.country().code())},
          {"requests", network.requests}};
}

Json hop_json(const Hop& hop, Identities identities) {
  return {{"from", describe_sender(hop, identities)},
          {"to", describe_receiver(hop, identities)},
          {"transport", name(hop.transport)},
          {"requests", hop.requests}};
}

Json number_json(const UnlistedNumber& number) {
  Json json{{"number", number.number},    {"country", text_or_null(number.country.code())},
            {"calls", number.calls},      {"outcomes", Json::object()},
            {"failures", Json::object()}, {"rerouted", number.rerouted}};
  for (size_t index = 0; index < number.outcomes.size(); ++index) {
    json["outcomes"][std::string{name(static_cast<Outcome>(index))}] = number.outcomes[index];
  }
  for (const auto& [status, count] : number.failures) {
    json["failures"][std::to_string(status)] = count;
  }
  return json;
}

Json counters_json(const Survey& survey, CounterKind kind) {
  Json json = Json::object();
  for (const Count& count : survey.counts_of(kind)) {
    json[std::string{count.info.name}] = count.value;
  }
  return json;
}

Json call_json(const LoggedCall& call, Identities identities) {
  Json json = verdict_json(call.verdict.value_or(Verdict{}), call.method, describe_call_id(call, identities));
  json["time"] = format_time(call.started);
  json["caller"] = describe_caller(call, identities);
  json["dialled"] = describe_dialled(call);
  json["undetected"] = call.is_undetected() && !call.is_passed_by_rule();
  json["outcome"] = name(call.outcome);
  json["status"] = call.status != 0 ? Json(call.status) : Json{};
  json["rerouted"] = call.is_rerouted;
  json["time_to_answer"] = seconds_or_null(call.time_to_answer);
  json["duration"] = seconds_or_null(call.duration);
  return json;
}

}  // namespace

std::string json_report(const Survey& survey, Identities identities) {
  const Networks networks = survey.wire.networks();
  Json json;
  json["findings"] = array_of(findings_of(survey), [](const Finding& each) { return each.text; });
  json["frames"] = survey.played.frames;
  json["start"] = format_time(survey.played.first);
  json["end"] = format_time(survey.played.last);
  json["placement"] = name(survey.placement());
  json["phones_hidden"] = survey.wire.hides_phones();
  json["sip_ports"] = survey.wire.server_ports();
  for (size_t index = 0; index < count_of<Transport>; ++index) {
    const auto transport = static_cast<Transport>(index);
    json["messages"][std::string{name(transport)}] = survey.wire.messages_over(transport);
  }
  json["hops"] = array_of(survey.wire.hops(), [&](const Hop& hop) { return hop_json(hop, identities); });
  json["networks"] = {{"ours", array_of(networks.ours, network_json)},
                      {"visited", array_of(networks.visited, network_json)},
                      {"partners", array_of(networks.partners, network_json)}};
  json["blind"] = {{"share", survey.blind_share()}, {"reasons", counters_json(survey, CounterKind::blind)}};
  json["fail_open"] = counters_json(survey, CounterKind::fail_open);
  json["configuration"] = starter_configuration(survey);
  json["policy"] = starter_policy(survey);
  json["undetected_calls"] = survey.undetected_calls().size();
  json["unlisted_numbers"] = array_of(survey.calls.unlisted_numbers(), number_json);

  // As a tree, 100,000 calls would take several times the memory of their text.
  std::string text = to_line(json);
  text.pop_back();
  text += R"(,"emergency_calls":[)";
  for (const LoggedCall* call : survey.calls.emergency_calls()) {
    text += (text.back() == '[' ? "" : ",") + to_line(call_json(*call, identities));
  }
  return text += "]}\n";
}

}  // namespace sosgate::survey
