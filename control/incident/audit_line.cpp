#include "control/incident/audit_line.h"

#include <fmt/core.h>
#include <simdjson.h>

#include "classifier/decision/subscriber.h"
#include "control/report/event_format.h"

namespace sosgate::incident {
namespace {

using Value = simdjson::dom::element;

// Each gives its default for null, and for a value of another type.
template <class T>
T as(Value value) {
  T result{};
  return value.get(result) == simdjson::SUCCESS ? result : T{};
}
std::string_view as_text(Value value) { return as<std::string_view>(value); }

std::optional<Duration> as_seconds(Value value) {
  constexpr double year = 3.2e7;
  const auto seconds = as<double>(value);
  return value.is_number() && seconds >= 0 && seconds < year
             ? std::optional{std::chrono::round<Duration>(std::chrono::duration<double>{seconds})}
             : std::nullopt;
}

struct Line {
  bool is_emergency_text() const { return emergency && method == "MESSAGE" && event == Event::verdict; }

  TextPool& texts;
  Attempt attempt;
  std::optional<Event> event;
  std::optional<Time> time;
  std::optional<Outcome> outcome;
  std::string_view id;
  std::string_view method;
  uint64_t version = 0;
  bool emergency = false;
};

template <Text Attempt::* Member>
void take_text(Line& line, Value value) {
  if (!value.is_null()) {
    line.attempt.*Member = line.texts.add(as_text(value));
  }
}
template <auto Member>
void take_word(Line& line, Value value) {
  auto& word = line.attempt.*Member;
  word = parse_name<std::decay_t<decltype(word)>>(as_text(value)).value_or(word);
}
void take_wait(Line& line, Value value) {
  line.attempt.waited = value.is_null() ? line.attempt.waited : as_seconds(value);
}

const boost::unordered_flat_map<std::string_view, void (*)(Line&, Value)> line_fields{
    {"event", [](Line& line, Value value) { line.event = parse_name<Event>(as_text(value)); }},
    {"version", [](Line& line, Value value) { line.version = as<uint64_t>(value); }},
    {"id", [](Line& line, Value value) { line.id = as_text(value); }},
    {"time", [](Line& line, Value value) { line.time = parse_time(as_text(value)); }},
    {"method", [](Line& line, Value value) { line.method = as_text(value); }},
    {"emergency", [](Line& line, Value value) { line.emergency = as<bool>(value); }},
    {"outcome", [](Line& line, Value value) { line.outcome = parse_name<Outcome>(as_text(value)); }},
    {"enforced", [](Line& line, Value value) { line.attempt.enforced = as<bool>(value); }},
    {"anonymous", [](Line& line, Value value) { line.attempt.anonymous = as<bool>(value); }},
    {"status", [](Line& line, Value value) { line.attempt.status = static_cast<uint16_t>(as<uint64_t>(value)); }},
    {"location", [](Line& line, Value value) { line.attempt.has_location = as_text(value) != name(Conveyance::none); }},
    {"redial_after", [](Line& line, Value value) { line.attempt.was_redialled = value.is_number(); }},
    {"rang", [](Line& line,
                Value value) { line.attempt.rang = value.is_bool() ? std::optional{as<bool>(value)} : std::nullopt; }},
    {"waited", take_wait},
    {"time_to_answer", take_wait},
    {"action", take_word<&Attempt::action>},
    {"detected_by", take_word<&Attempt::detected_by>},
    {"roaming", take_word<&Attempt::roaming>},
    {"registration", take_word<&Attempt::registration>},
    {"call_id", take_text<&Attempt::call_id>},
    {"caller", take_text<&Attempt::caller>},
    {"callback", take_text<&Attempt::callback>},
    {"imei", take_text<&Attempt::imei>},
    {"instance", take_text<&Attempt::instance>},
    {"user_agent", take_text<&Attempt::user_agent>},
    {"cell", take_text<&Attempt::cell>},
    {"tac", take_text<&Attempt::tac>},
    {"plmn", take_text<&Attempt::plmn>},
    {"country", take_text<&Attempt::country>},
    {"area", take_text<&Attempt::area>},
    {"partner", take_text<&Attempt::partner>},
    {"number", take_text<&Attempt::dialled>},
    {"dialled", take_text<&Attempt::dialled>},
    {"urn", take_text<&Attempt::urn>},
    {"list_entry", take_text<&Attempt::list_entry>},
    {"doubt", take_text<&Attempt::doubt>},
    {"rule", take_text<&Attempt::rule>},
    {"route", take_text<&Attempt::route>},
    {"policy", take_text<&Attempt::policy>},
};

// Works out what a line without a version does not say, and returns an id for it.
uint64_t migrate(Attempt& attempt, TextPool& texts) {
  constexpr size_t kept_of_call_id = 127;  // By a record. A verdict had more.
  const std::string_view caller = attempt.caller.view();
  const bool is_pseudonym = caller.find(':') == npos;
  attempt.anonymous |= !is_pseudonym && !names_subscriber(caller, "");
  if (const DialString number = phone_number_in(sip::split_uri(caller).user); !number.empty() && !attempt.anonymous) {
    attempt.callback = texts.add(fmt::format("tel:{}", number.view()));
  }
  if (const auto home = Plmn::from_domain(sip::split_uri(caller).host()); home && attempt.roaming == Roaming::inbound) {
    attempt.partner = texts.add(home->text());
  }
  attempt.call_id = texts.add(before(attempt.call_id.view(), kept_of_call_id));
  return hash_words(hash_text(attempt.call_id.view()) + hash_text(caller), attempt.time.time_since_epoch().count());
}

}  // namespace

struct AuditLineReader::Parser : simdjson::dom::parser {};

AuditLineReader::AuditLineReader(Attempts& attempts) : attempts_(attempts), parser_(std::make_unique<Parser>()) {}
AuditLineReader::~AuditLineReader() = default;

std::string_view AuditLineReader::read(std::string_view json) {
  simdjson::dom::object object;
  if (json.size() > max_size) {
    return "it is over 64 kB long";
  }
  if (parser_->parse(json.data(), json.size()).get(object) != simdjson::SUCCESS) {
    return "it is not a whole JSON object";
  }
  Line line{attempts_.texts};
  for (const auto [key, value] : object) {
    if (const auto field = line_fields.find(key); field != line_fields.end()) {
      field->second(line, value);
    }
  }
  if (line.version > audit_version) {
    throw std::runtime_error(fmt::format("it has version {}, and this release reads up to {}; use the newer sosgate",
                                         line.version, audit_version));
  }
  if (!line.event || !line.time || (line.event != Event::verdict && !line.outcome)) {
    return !line.event  ? "its event is not verdict, progress or call"
           : !line.time ? "it has no valid time"
                        : "it has no valid outcome";
  }
  texts_ += line.is_emergency_text() ? 1 : 0;
  if (!line.emergency || line.method != "INVITE") {
    return "";
  }
  Attempt& attempt = line.attempt;
  attempt.event = *line.event;
  attempt.time = *line.time;
  attempt.has_version = line.version != 0;
  attempt.outcome = line.outcome.value_or(Outcome::unknown);
  attempt.anonymous |= attempt.registration == Registered::none;
  if (attempt.event == Event::verdict) {
    attempt.has_verdict = true;
    attempt.has_location = attempt.cell || attempt.plmn;
    // These are what the action does: nothing more need be seen to know it.
    if (attempt.enforced && (attempt.action == Action::reject || attempt.doubt)) {
      attempt.outcome = Outcome::redirected;
    }
  }
  const uint64_t id = line.id.empty() ? migrate(attempt, attempts_.texts) : hash_text(line.id);
  attempts_.add(id, attempt);
  return "";
}

}  // namespace sosgate::incident
