#include "classifier/loader/sections.h"

#include <fmt/core.h>

#include <algorithm>

#include "classifier/base/ranges.h"

namespace sosgate::sections {
namespace {

constexpr size_t max_reason = 500;

std::optional<std::string> to_reason_xml(const TomlValue& value) {
  const auto reason = value.text();
  if (!reason) {
    return std::nullopt;
  }
  if (has_control_character(*reason) || reason->size() > max_reason) {
    value.fail(fmt::format("use one line of up to {} bytes, with no control characters", max_reason));
    return std::nullopt;
  }
  std::string xml;
  for (const char c : *reason) {
    const size_t special = std::string_view{"&<>"}.find(c);
    xml += special == npos ? std::string_view{&c, 1} : words("&amp;", "&lt;", "&gt;")[special];
  }
  return xml;
}

std::optional<std::string_view> to_resource_priority(const TomlValue& value) {
  static constexpr auto choices = words("esnet.0", "esnet.1", "esnet.2", "esnet.3", "esnet.4", "none");
  if (const auto text = value.text(); !text || text->empty()) {
    return "";
  }
  const auto index = value.choice(choices);
  return index && choices[*index] != "none" ? choices[*index] : "";
}

std::optional<std::string> to_pattern(const TomlValue& value) {
  auto pattern = value.text();
  if (const auto error = pattern ? pattern_error(*pattern) : std::nullopt) {
    value.fail("not a valid RE2 pattern: " + *error);
    return std::nullopt;
  }
  if (pattern == "") {
    value.fail("it is empty, so it matches no number; remove it");
  }
  return pattern;
}

void add_prefixes(TomlTable& table, std::string_view key, Country country, std::vector<DialPrefix>& prefixes) {
  table.get_list(key, prefixes, [&](const TomlValue& value) {
    const auto dial = value.dial_string();
    return dial ? std::optional{DialPrefix{*dial, country}} : std::nullopt;
  });
}

Country required_country(TomlTable& table) {
  const auto country = table.require("country");
  return country ? country->country().value_or(Country{}) : Country{};
}

}  // namespace

Operator read_operator(TomlTable& table) {
  Operator result;
  result.origin = table.origin();
  RuleName name;
  table.get("name", name, &TomlValue::name);
  result.name = name.view();
  table.get_list("plmns", result.plmns, &TomlValue::plmn);
  table.get_list("domains", result.domains, &TomlValue::domain);
  table.get_list("country", result.countries, &TomlValue::country);
  result.served = result.countries;
  if (result.countries.empty()) {
    for (const Plmn plmn : result.plmns) {
      for (const Country country : plmn.region()) {
        add_once(result.countries, country);
      }
      if (const Country country = plmn.region().main()) {
        add_once(result.served, country);
      }
    }
  }
  return result;
}

void read_network(TomlTable& table, Policy& policy, std::vector<DialPrefix>& prefixes) {
  table.get("placement", policy.placement);
  table.get("pcscf_uri", policy.pcscf_uri, [](const TomlValue& value) { return value.sip_uri(247); });
  table.get("pcscf_strips_headers", policy.trusts_pcscf);
  table.get("unknown_origin", policy.unknown_origin);
  table.get("builtin_numbers", policy.has_built_in_numbers);
  if (table.find("prefixes")) {
    prefixes.clear();
    add_prefixes(table, "prefixes", {}, prefixes);
  }
}

void read_reject(TomlTable& table, Policy& policy) {
  table.get("reason", policy.reject.reason_xml, to_reason_xml);
  table.get("contact", policy.reject.contact);
  table.get("emergency_registration", policy.reject.emergency_registration);
}

void read_mark(TomlTable& table, Policy& policy) {
  Policy::Mark& mark = policy.mark;
  table.get("resource_priority", mark.priority.resource_priority, to_resource_priority);
  table.get_integer("dscp", mark.priority.dscp, 0, 63);
  if (const auto value = table.find("request_uri")) {
    mark.request_uri = value->word<RequestUri>();
  }
  table.get_list("known_urns", mark.known_urns, &TomlValue::urn);
  if (const auto known = table.find("known_urns")) {
    policy.known_urns_origin = known->origin();
  }
  table.get("indicate", mark.indicate);
  table.get("indicate_number", mark.indicate_number, [](const TomlValue& value) {
    const auto number = value.dial_string();
    if (number && !std::ranges::all_of(number->view(), is_digit)) {
      value.fail("use digits only, of a number that every phone knows, like \"112\"");
    }
    return number;
  });
  table.get("redirect_failures", mark.redirect_failures);
  table.get("progress_timeout", mark.progress_timeout, [](const TomlValue& value) {
    const auto timeout = value.seconds(0, 120);
    if (timeout > Duration{} && timeout < std::chrono::seconds{1}) {
      value.fail("few calls ring within a second; give 1 or more, or 0 for no timer");
    }
    return timeout;
  });
  table.get("hold_down", mark.hold_down, [](const TomlValue& value) { return value.seconds(1, 86'400); });
}

void read_registration(TomlTable& table, Policy& policy, RoutingReader& routing) {
  table.get("forbid_ordinary", policy.registration.forbid_ordinary);
  table.get("emergency", policy.registration.emergency);
  table.table("when", [&](TomlTable& when) {
    routing.read_caller_condition(when, policy.registration.when);
    if (policy.registration.emergency == EmergencyRegister::mark) {
      when.fail("it says whose REGISTER is refused; set emergency to \"403\" or \"420\", or remove it");
    }
  });
  table.get("offer_anonymous_call", policy.registration.offer_anonymous_call);
}

void read_prefixes(TomlTable& table, std::vector<DialPrefix>& prefixes) {
  const Country country = required_country(table);
  if (table.require("dial")) {
    add_prefixes(table, "dial", country, prefixes);
  }
}

NumberEntry read_numbers(TomlTable& table) {
  NumberEntry entry;
  entry.origin = table.origin();
  entry.country = required_country(table);
  table.get_list("plmns", entry.plmns, &TomlValue::plmn);
  table.get_list("dial", entry.dial, &TomlValue::dial_string);
  table.get("pattern", entry.pattern, to_pattern);
  if (const auto dial = table.find("dial"); (!dial || dial->elements().empty()) && !table.find("pattern")) {
    table.fail("the entry has no number; give dial = [\"112\"] or a pattern");
  }
  table.get_list("services", entry.services, &TomlValue::word<Service>);
  std::ranges::sort(entry.services);
  entry.services.erase(std::ranges::unique(entry.services).begin(), entry.services.end());
  entry.urn = entry.services.size() == 1 ? ServiceUrn::of(entry.services.front()) : ServiceUrn::sos();
  table.get("urn", entry.urn, &TomlValue::urn);
  table.get("never_reject", entry.never_reject);
  table.get("keep_number", entry.keeps_number);
  entry.never_reject |= entry.keeps_number;  // After a 380 the phone would call a URN.
  table.get("doubtful", entry.is_doubtful);
  if (entry.is_doubtful && entry.keeps_number) {
    table.fail("a doubtful number may get a 380, and one with keep_number never does; keep one of the two");
  }
  table.get("source", entry.source);
  return entry;
}

Rule read_rule(TomlTable& table, size_t position, RoutingReader& routing) {
  Rule rule;
  rule.origin = table.origin();
  rule.name.assign(fmt::format("rule-{}", position));
  table.get("name", rule.name, &TomlValue::name);
  table.table("when", [&](TomlTable& when) { routing.read_condition(when, rule.when); });
  if (const auto action = table.require("action")) {
    // `forbid` is no rule's to give: it needs a known emergency registration.
    constexpr auto actions = names(Action{});
    rule.action = static_cast<Action>(action->choice(std::span{actions}.first<3>()).value_or(0));
  }
  return rule;
}

}  // namespace sosgate::sections
