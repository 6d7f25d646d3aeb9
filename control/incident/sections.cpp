#include "control/incident/sections.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "control/incident/call_wording.h"
#include "control/page/numbers_in_words.h"
#include "control/report/event_format.h"

namespace sosgate::incident {
namespace {

Json or_null(Text text) { return text_or_null(text.view()); }

void add_outcome(const Attempt& call, Json& json) {
  json["result"] = name(call.result());
  json["outcome"] = name(call.outcome);
  json["status"] = call.status != 0 ? Json(call.status) : Json{};
  json["waited"] = seconds_or_null(call.waited);
  json["rang"] = call.rang ? Json(*call.rang) : Json{};
  json["what_happened"] = what_happened(call);
}

Json unreached_json(const Unreached& caller) {
  const Attempt& last = *caller.attempts.back();
  Json json;
  json["callback"] = or_null(caller.last_ever(&Attempt::callback));
  json["imei"] = or_null(caller.last_ever(&Attempt::imei));
  json["cell"] = or_null(caller.last(&Attempt::cell));
  json["area"] = or_null(caller.last(&Attempt::area));
  json["country"] = or_null(caller.last(&Attempt::country));
  json["attempts"] = caller.attempts.size();
  json["first_attempt"] = format_time(caller.attempts.front()->time);
  json["last_attempt"] = format_time(last.time);
  json["dialled"] = or_null(caller.last(&Attempt::dialled));
  json["service"] = or_null(last.urn);
  add_outcome(last, json);
  json["user_agent"] = or_null(caller.last_ever(&Attempt::user_agent));
  json["caller"] = or_null(last.registration == Registered::none ? Text{} : last.caller);
  json["instance"] = or_null(caller.last_ever(&Attempt::instance));
  json["call_id"] = or_null(last.call_id);
  return json;
}

Json attempt_json(const Attempt& call) {
  Json json{{"time", format_time(call.time)}};
  for (const auto& [key, text] : std::initializer_list<std::pair<const char*, Text>>{{"call_id", call.call_id},
                                                                                     {"callback", call.callback},
                                                                                     {"imei", call.imei},
                                                                                     {"cell", call.cell},
                                                                                     {"area", call.area},
                                                                                     {"user_agent", call.user_agent},
                                                                                     {"dialled", call.dialled},
                                                                                     {"service", call.urn},
                                                                                     {"list_entry", call.list_entry},
                                                                                     {"rule", call.rule},
                                                                                     {"route", call.route},
                                                                                     {"policy", call.policy}}) {
    json[key] = or_null(text);
  }
  json["action"] = name(call.action);
  json["enforced"] = call.enforced;
  json["why"] = why_so_treated(call);
  add_outcome(call, json);
  return json;
}

Json fault_json(const Fault& fault) {
  return {{"where", fmt::format("{}", fmt::join(fault.places, ", "))},
          {"began", format_time(fault.began)},
          {"last_failure", format_time(fault.last_failure)},
          {"ended", fault.ended ? Json(format_time(*fault.ended)) : Json{}},
          {"failed", fault.failed},
          {"answered", fault.answered}};
}

Json named_ratio_json(const AnswerRatio& ratio) {
  Json json{{"name", text_or_null(ratio.name)}};
  json.update(ratio_json(ratio));
  return json;
}

Json defects_json(const Defects& found) {
  return {{"name", text_or_null(found.name)},       {"calls", found.calls},
          {"not_recognised", found.not_recognised}, {"no_redial", found.no_redial},
          {"no_location", found.no_location},       {"no_callback", found.no_callback}};
}

template <class Row, class ToJson>
Section section(const char* key, std::string_view title, std::string_view note, std::vector<Column> columns,
                const std::vector<Row>& rows, ToJson to_json) {
  return {key, title, note, std::move(columns), rows.size(), [&rows, to_json](size_t at) { return to_json(rows[at]); }};
}

std::string in_words(std::string_view key, const Json& value) {
  if (value.is_null()) {
    return key == "name" ? "none" : key == "ended" ? "not seen" : "-";
  }
  if (value.is_number_unsigned()) {
    return with_commas(value.get<uint64_t>());
  }
  if (value.is_number()) {
    return key == "answer_ratio" ? fmt::format("{:.1f}%", 100 * value.get<double>())
                                 : fmt::format("{:.1f} s", value.get<double>());
  }
  const auto& text = value.get_ref<const std::string&>();
  const bool is_time =
      key == "time" || key == "began" || key == "ended" || key.ends_with("_attempt") || key == "last_failure";
  return is_time ? date_and_time(parse_time(text).value_or(Time{})) : text;
}

}  // namespace

PageTable Section::table(size_t most) const {
  std::vector<Json> shown(std::min(size, most));
  for (size_t at = 0; at < shown.size(); ++at) {
    // The URI is of interest only where no number is known.
    if (Json& json = shown[at] = row(at); !json.value("callback", Json{}).is_null()) {
      json["caller"] = nullptr;
    }
  }
  PageTable table{.id = key,
                  .style = is_of_people() ? "people" : "figures",
                  .rows = std::vector<std::vector<std::string>>(shown.size()),
                  .all_rows = size,
                  .listed_by = key == std::string_view{"unreached"} ? "--csv" : "--json"};
  for (const Column& column : columns) {
    const auto lacks_it = [&](const Json& json) { return in_words(column.key, json.at(column.key)) == "-"; };
    if (&column == columns.data() || !std::ranges::all_of(shown, lacks_it)) {
      table.headings.push_back(column.heading);
      for (size_t at = 0; at < shown.size(); ++at) {
        table.rows[at].push_back(in_words(column.key, shown[at].at(column.key)));
      }
    }
  }
  return table;
}

std::vector<std::string> unreached_keys() {
  const Attempt nobody;
  const Json row = unreached_json({{&nobody}, {}});
  std::vector<std::string> keys;
  for (const auto& field : row.items()) {
    keys.push_back(field.key());
  }
  return keys;
}

Json ratio_json(const AnswerRatio& ratio) {
  Json json{{"calls", ratio.calls}};
  for (size_t index = 0; index < ratio.results.size(); ++index) {
    json[std::string{names(CallResult{})[index]}] = ratio.results[index];
  }
  const auto answered = static_cast<double>(ratio.of(CallResult::answered));
  json["answer_ratio"] = ratio.calls != 0 ? Json(answered / static_cast<double>(ratio.calls)) : Json{};
  json["time_to_answer_median"] = seconds_or_null(ratio.median_time_to_answer);
  json["time_to_answer_95"] = seconds_or_null(ratio.time_to_answer_95);
  return json;
}

std::vector<Section> sections_of(const Incident& incident) {
  const auto callers = [](const char* key, std::string_view title, std::string_view note,
                          const std::vector<Unreached>& rows) {
    return section(key, title, note,
                   {{"callback", "Call back"},
                    {"caller", "Caller"},
                    {"imei", "IMEI"},
                    {"cell", "Cell"},
                    {"area", "Area"},
                    {"dialled", "Dialled"},
                    {"attempts", "Attempts"},
                    {"first_attempt", "First (UTC)"},
                    {"last_attempt", "Last (UTC)"},
                    {"what_happened", "The last attempt"}},
                   rows, unreached_json);
  };
  const auto ratios = [](const char* key, std::string_view title, std::string_view heading,
                         const std::vector<AnswerRatio>& rows) {
    return section(key, title, "",
                   {{"name", heading},
                    {"calls", "Calls"},
                    {"answer_ratio", "Answered"},
                    {"failed", "Failed"},
                    {"abandoned", "Abandoned"},
                    {"misdial", "Misdials"},
                    {"redirected", "Redirected"},
                    {"unknown", "Unknown"},
                    {"time_to_answer_median", "Median wait"},
                    {"time_to_answer_95", "95% within"}},
                   rows, named_ratio_json);
  };
  const auto defects = [](const char* key, std::string_view title, std::string_view heading,
                          const std::vector<Defects>& rows) {
    return section(key, title, "",
                   {{"name", heading},
                    {"calls", "Calls"},
                    {"not_recognised", "Not recognised"},
                    {"no_redial", "No redial after a 380"},
                    {"no_location", "No location"},
                    {"no_callback", "No callback number"}},
                   rows, defects_json);
  };
  std::vector<Section> all{
      callers("unreached", "Who never got through", "Each caller whose last attempt was not answered.",
              incident.unreached),
      callers("sent_abroad", "Roamers who were sent abroad",
              "A 380 sent them to the network that they visit. Whether they got through there cannot be known here.",
              incident.sent_abroad),
      section("faults", "Faults", "A fault ends with the first call that is answered after its last failure.",
              {{"where", "Where"},
               {"began", "Began (UTC)"},
               {"last_failure", "Last failure"},
               {"ended", "Ended"},
               {"failed", "Failed"},
               {"answered", "Answered meanwhile"}},
              incident.faults, fault_json),
      ratios("by_area", "By area", "Area", incident.by_area),
      ratios("by_route", "By route", "Route", incident.by_route),
      ratios("by_number", "By number", "Number", incident.by_number),
      ratios("by_service", "By service", "Service", incident.by_service),
      defects("by_handset", "By handset", "User-Agent", incident.by_handset),
      defects("by_partner", "By roaming partner", "Partner", incident.by_partner)};
  if (incident.selection.caller) {
    all.insert(all.begin() + 2,
               section("history", "This caller's calls", "",
                       {{"time", "Time (UTC)"}, {"cell", "Cell"}, {"what_happened", "What happened"}, {"why", "Why"}},
                       incident.calls, [](const Attempt* call) { return attempt_json(*call); }));
  }
  return all;
}

std::vector<std::string> summary_of(const Incident& incident) {
  const AnswerRatio& total = incident.total;
  if (incident.calls.empty()) {
    const Selection& selection = incident.selection;
    const bool is_limited = selection.from != Time::min() || selection.to != never;
    return {fmt::format("The files have no emergency call{}{}.", selection.caller ? " from " + *selection.caller : "",
                        is_limited ? " in that time" : "")};
  }
  const auto is_in_doubt = [](const Unreached& each) { return each.attempts.back()->outcome == Outcome::unknown; };
  const auto in_doubt = static_cast<uint64_t>(std::ranges::count_if(incident.unreached, is_in_doubt));
  std::vector<std::string> sentences{
      incident.unreached.empty()
          ? "No caller was left without an answer."
          : fmt::format(
                "{} never got through{}.", counted(incident.unreached.size(), "caller"),
                in_doubt != 0 ? fmt::format(", counting {} whose outcome is not known", with_commas(in_doubt)) : ""),
      fmt::format("{} of {} answered, from {} to {} UTC.", with_commas(total.of(CallResult::answered)),
                  counted(total.calls, "emergency call"), date_and_time(incident.calls.front()->time),
                  date_and_time(incident.calls.back()->time))};
  if (!incident.faults.empty() && !incident.selection.caller) {
    const Fault& worst = *std::ranges::max_element(incident.faults, {}, &Fault::weight);
    sentences.push_back(fmt::format("The worst fault ({}): {} failed, from {} UTC {}.", fmt::join(worst.places, ", "),
                                    counted(worst.failed, "call"), date_and_time(worst.began),
                                    worst.ended ? "to " + date_and_time(*worst.ended) : "on"));
  }
  if (incident.reached_later != 0) {
    sentences.push_back(fmt::format("{} got through after a failure.", counted(incident.reached_later, "caller")));
  }
  if (!incident.sent_abroad.empty()) {
    sentences.push_back(fmt::format("{} got a 380 abroad, and what followed is not known here.",
                                    counted(incident.sent_abroad.size(), "roamer")));
  }
  return sentences;
}

}  // namespace sosgate::incident
