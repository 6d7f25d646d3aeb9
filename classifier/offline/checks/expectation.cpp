#include "classifier/offline/checks/expectation.h"

#include <fmt/format.h>

#include "classifier/offline/handset/story.h"

namespace sosgate::checks {
namespace {

std::string field_of(const Verdict& verdict, std::string_view field) {
  const ServiceUrn urn = verdict.reported_urn();
  const std::initializer_list<std::pair<std::string_view, std::string_view>> fields{
      {"emergency", verdict.emergency ? "true" : "false"},
      {"action", name(verdict.action)},
      {"detected_by", verdict.is_found() ? name(verdict.detected_by) : ""},
      {"urn", urn.view()},
      {"roaming", name(verdict.roaming)},
      {"country", verdict.location.country.code()},
      {"area", verdict.area.view()},
      {"route", verdict.reported_route()},
      {"rule", verdict.rule.view()}};
  return std::string{std::ranges::find(fields, field, &std::pair<std::string_view, std::string_view>::first)->second};
}

std::string why_given(const Verdict& verdict) {
  if (!verdict.is_found()) {
    return "no list that applies has the number";
  }
  return verdict.rule.view() == built_in_rule::cannot_answer ? "a 380 needs network.pcscf_uri"
                                                             : fmt::format("rule {} decided", verdict.rule.view());
}

}  // namespace

Expectation::Expectation(TomlTable& table) : origin_(table.origin()) {
  probe_.subscriber.home = {};
  table.get("name", name_);
  table.require("call");
  table.require("verdict");
  table.table("call", [this](TomlTable& call) { read_call(call); });
  table.table("verdict", [this](TomlTable& verdict) { read_verdict(verdict); });
}

void Expectation::read_call(TomlTable& call) {
  if (call.find("dial").has_value() == call.find("urn").has_value()) {
    call.fail("give either dial = \"112\" or urn = \"urn:service:sos\"");
  }
  call.get("dial", probe_.call.number, &TomlValue::dial_string);
  call.get("urn", probe_.call.urn, &TomlValue::urn);
  call.get("method", probe_.call.method, &TomlValue::method);
  std::ranges::transform(probe_.call.method, probe_.call.method.begin(), to_upper);
  call.get("circuit_switched", probe_.call.circuit_switched_media);
  call.get("home", probe_.subscriber.home, &TomlValue::plmn);
  call.get("domain", probe_.subscriber.domain, &TomlValue::domain);
  call.get("registration", probe_.registration);

  handset::Attachment& attachment = probe_.attachment;
  call.get("access", attachment.access);
  call.get("tac", attachment.area_code, &TomlValue::area_code);
  call.get("country", attachment.country, &TomlValue::country);
  const auto serving = call.find("serving");
  unlocated_ = serving && serving->is_word("unknown");
  if (!unlocated_) {
    call.get("serving", attachment.serving, &TomlValue::plmn);
  }
  const bool names_country = attachment.access == Access::wlan || attachment.access == Access::fixed;
  if (serving && attachment.country && !names_country) {
    call.fail("on a cell, the network gives the country; keep one of serving and country");
  }
}

void Expectation::read_verdict(TomlTable& verdict) {
  bool has_field = false;
  const auto want = [&](std::string_view field, auto convert, auto spell) {
    const auto value = verdict.find(field);
    has_field |= value.has_value();
    if (const auto converted = value ? std::invoke(convert, *value) : std::nullopt) {
      wanted_.emplace_back(field, std::invoke(spell, *converted));
    }
  };
  const auto as_word = [](auto each) { return name(each); };
  want("emergency", &TomlValue::boolean, [](bool is) { return is ? "true" : "false"; });
  want("action", &TomlValue::word<Action>, as_word);
  want("detected_by", &TomlValue::word<DetectedBy>, as_word);
  want("urn", &TomlValue::urn, &ServiceUrn::view);
  want("roaming", &TomlValue::word<Roaming>, as_word);
  want("country", &TomlValue::country, &Country::code);
  want("area", &TomlValue::text, std::identity{});
  want("route", &TomlValue::text, std::identity{});
  want("rule", &TomlValue::text, std::identity{});
  if (!has_field) {
    verdict.fail("it expects nothing; give at least one field, as in { action = \"mark\" }");
  }
}

Probe Expectation::placed_in(const Policy& policy) const {
  Probe probe = probe_;
  handset::Attachment& attachment = probe.attachment;
  const handset::Profile phone =
      handset::with_defaults({.home = probe.subscriber.home, .serving = attachment.serving}, policy);
  // A call that names no home is our subscriber's, wherever it is made.
  if (!probe.subscriber.home) {
    probe.subscriber.home = handset::with_defaults({}, policy).home;
  }
  if (unlocated_) {
    return probe;
  }
  if (!attachment.country) {
    attachment.country = phone.country();
  }
  if (!attachment.serving) {
    attachment.serving = attachment.country == phone.country() ? phone.serving : network_in(attachment.country);
  }
  return probe;
}

std::optional<Diagnostic> Expectation::failure(const Policy& policy) const {
  const Verdict verdict = verdict_on(placed_in(policy), policy);
  std::vector<std::string> differences;
  for (const auto& [field, value] : wanted_) {
    if (const std::string given = field_of(verdict, field); given != value) {
      differences.push_back(fmt::format("{} {}, not {}", field, given.empty() ? "none" : given, value));
    }
  }
  if (differences.empty()) {
    return std::nullopt;
  }
  const handset::Call& call = probe_.call;
  return Diagnostic{origin_, fmt::format("expect{}: the call to {} gets {} ({}); mend the policy or this entry",
                                         name_.empty() ? "" : fmt::format(" \"{}\"", name_),
                                         call.urn.empty() ? call.number.view() : call.urn.view(),
                                         fmt::join(differences, " and "), why_given(verdict))};
}

}  // namespace sosgate::checks
