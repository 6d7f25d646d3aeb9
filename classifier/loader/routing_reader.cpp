#include "classifier/loader/routing_reader.h"

#include <fmt/core.h>

#include "classifier/base/address.h"
#include "classifier/sip/uri.h"
#include "classifier/sip/values.h"

namespace sosgate {
namespace {

constexpr size_t max_code_ranges = 65'536;

std::string in_lower_case(std::string_view text) {
  std::string lower{text};
  std::ranges::transform(lower, lower.begin(), to_lower);
  return lower;
}

bool has_sound_host(std::string_view sip_uri) {
  const std::string_view host = sip::split_uri(sip_uri).host();
  return sip::is_safe_sip_uri(sip_uri) && (Address::parse(host) || std::ranges::all_of(host, is_in_host_name));
}

// If it is not, that is reported.
bool is_one_text(const TomlValue& value) {
  const std::optional<std::string> text = value.is_list() ? "" : value.text();
  const std::string lower = in_lower_case(text.value_or(""));
  const bool is_several = value.is_list() || lower.find(",sip") != npos || lower.find(",tel:") != npos;
  if (is_several) {
    value.fail("it takes one URI; for several, write a [[routes]] entry for each, in the order to try them");
  }
  return text && !is_several;
}

std::optional<std::string> to_ecscf_uri(const TomlValue& value) {
  return is_one_text(value) ? value.sip_uri(UriText::capacity) : std::nullopt;
}

bool is_sound_target(std::string_view uri) {
  const sip::Uri parts = sip::split_uri(uri);
  // A # must be escaped (RFC 3966 3).
  return parts.scheme == sip::Uri::Scheme::tel
             ? sip::is_safe_request_uri(uri) && DialString::parse(parts.user) && uri.find('#') == npos
             : has_sound_host(uri) || ServiceUrn::parse_exact(uri);
}

std::optional<std::string> to_target(const TomlValue& value) {
  auto uri = is_one_text(value) ? value.uri() : std::nullopt;
  if (uri && (!is_sound_target(*uri) || uri->size() > UriText::capacity)) {
    value.fail(
        fmt::format("\"{}\" is not a tel or SIP URI of up to {} characters, with no spaces, like \"tel:+49405550110\" "
                    "or \"sip:110@gateway.example\"",
                    *uri, UriText::capacity));
    return std::nullopt;
  }
  return uri;
}

std::optional<Route::Probe> to_probe(const TomlValue& value) {
  const auto text = value.uri();
  if (!text) {
    return std::nullopt;
  }
  const std::string spelt = has_prefix(*text, "sip:") ? *text : "sip:" + *text;
  const sip::Uri uri = sip::split_uri(spelt);
  const sip::HostPort place = sip::split_host_port(uri.host_port);
  if (!has_sound_host(spelt) || !is_word(sip::find_parameter(uri.parameters, "transport").value_or("udp"), "udp")) {
    value.fail(
        fmt::format("\"{}\" is not a host and a UDP port, like \"192.0.2.7:5060\" or \"[2001:db8::7]:5060\"", *text));
    return std::nullopt;
  }
  const bool is_ipv6 = place.host.starts_with('[');
  return Route::Probe{std::string{is_ipv6 ? place.host.substr(1, place.host.size() - 2) : place.host},
                      place.port.value_or(Route::Probe{}.port)};
}

template <class T, class Convert>
void get_alternatives(TomlTable& table, std::string_view key, std::vector<T>& target, Convert convert) {
  if (const auto value = table.find(key); value && value->elements().empty()) {
    value->fail("an empty list matches nothing; give a value, or remove the key to match anything");
  }
  table.get_list(key, target, convert);
}

}  // namespace

uint32_t RoutingReader::index_of_area(const RuleName& name, const Origin& origin) {
  const auto [entry, is_new] = area_indexes_.emplace(in_lower_case(name.view()), areas_.size());
  if (is_new) {
    areas_.push_back({.name = name, .origin = origin});
  }
  return entry->second;
}

void RoutingReader::read_area(TomlTable& table, const std::vector<Plmn>& ours) {
  RuleName name;
  table.require("name");
  table.get("name", name, &TomlValue::name);
  std::vector<Plmn> plmns;
  get_alternatives(table, "plmn", plmns, &TomlValue::plmn);
  if (!table.find("plmn")) {
    plmns = ours;
    if (ours.empty()) {
      table.fail("a code means nothing without its network; give plmn here, or plmns in [network]");
    }
  }
  std::vector<std::pair<uint32_t, uint32_t>> ranges;
  if (const auto tac = table.require("tac"); tac && tac->elements().empty()) {
    tac->fail("the list is empty, so no cell is in the area; give its codes");
  }
  table.get_list("tac", ranges, &TomlValue::area_codes);

  const bool had_room = code_ranges_ <= max_code_ranges;
  code_ranges_ += plmns.size() * ranges.size();
  if (had_room && code_ranges_ > max_code_ranges) {
    table.fail(fmt::format("the areas have over {} codes and ranges; join neighbours into ranges", max_code_ranges));
  }
  const uint32_t index = index_of_area(name, table.origin());
  Area& area = areas_[index];
  if (defined_areas_.insert(index).second) {
    area = {.name = name, .origin = table.origin()};
  }
  for (const Plmn plmn : code_ranges_ <= max_code_ranges ? plmns : std::vector<Plmn>{}) {
    for (const auto& [first, last] : ranges) {
      area.codes.push_back({plmn, first, last});
    }
  }
}

void RoutingReader::read_route(TomlTable& table) {
  Route& route = routes_.emplace_back();
  route.origin = table.origin();
  table.get("name", route.name, &TomlValue::name);
  table.table("when", [&](TomlTable& when) { read_condition(when, route.when); });
  table.get("ecscf_uri", route.ecscf_uri, to_ecscf_uri);
  table.get("target", route.target, to_target);
  table.get("probe", route.probe, to_probe);
  if (!table.find("ecscf_uri") && !table.find("target")) {
    table.fail("the route leads nowhere; give ecscf_uri or target");
  }
  if (routes_.size() == Policy::max_routes + 1) {
    table.fail(fmt::format("there are over {} routes; let one route name several areas", Policy::max_routes));
  }
}

void RoutingReader::read_ecscf_uri(TomlTable& table) {
  if (const auto value = table.find("ecscf_uri")) {
    if (last_route_) {
      value->fail("it is set in [network] too; keep one of the two");
    }
    last_route_ = Route{.ecscf_uri = UriText{to_ecscf_uri(*value).value_or("")}, .origin = value->origin()};
  }
}

void RoutingReader::read_caller_condition(TomlTable& table, Condition& when) {
  get_alternatives(table, "roaming", when.roaming, &TomlValue::word<Roaming>);
  get_alternatives(table, "access", when.access, &TomlValue::word<Access>);
  get_alternatives(table, "country", when.country, &TomlValue::country);
  get_alternatives(table, "plmn", when.plmn, &TomlValue::plmn);
  get_alternatives(table, "area", when.area, [this](const TomlValue& value) {
    const auto name = value.name();
    return name ? std::optional{index_of_area(*name, value.origin())} : std::nullopt;
  });
}

void RoutingReader::read_condition(TomlTable& table, Condition& when) {
  read_caller_condition(table, when);
  get_alternatives(table, "detected_by", when.detected_by, &TomlValue::word<DetectedBy>);
  get_alternatives(table, "registration", when.registration, &TomlValue::word<Registered>);
  get_alternatives(table, "number", when.number, &TomlValue::dial_string);
  get_alternatives(table, "urn", when.urn, &TomlValue::urn);
  get_alternatives(table, "method", when.method, &TomlValue::method);
}

void RoutingReader::report_undefined_areas(Diagnostics& faults) const {
  std::vector<std::string_view> names;
  names.reserve(defined_areas_.size());
  for (const uint32_t index : defined_areas_) {
    names.push_back(areas_[index].name.view());
  }
  constexpr size_t most_guesses = 20;  // Each reads every name.
  for (uint32_t index = 0; index < areas_.size(); ++index) {
    if (const Area& area = areas_[index]; !defined_areas_.contains(index)) {
      const std::string_view guess = faults.size() < most_guesses ? nearest(area.name.view(), names) : "";
      faults.push_back(
          {area.origin, fmt::format("no [[areas]] entry has the name \"{}\"; {}", area.name.view(),
                                    guess.empty() ? "add one" : fmt::format("did you mean \"{}\"?", guess))});
    }
  }
}

// A route without a name goes by its URI, which stays the same when others are added before it.
void RoutingReader::name_routes(Diagnostics& faults) {
  std::map<std::string, size_t> uses{{std::string{Route::digits}, 1}};
  for (const Route& route : routes_) {
    if (!route.name.empty() && ++uses[in_lower_case(route.name.view())] > 1) {
      faults.push_back(
          {route.origin, fmt::format("the name \"{}\" is taken; give each route its own", route.name.view())});
    }
  }
  for (Route& route : routes_) {
    if (route.name.empty()) {
      constexpr size_t room_for_count = 6;
      const std::string_view uri = route.target.empty() ? route.ecscf_uri.view() : route.target.view();
      route.name.assign(before(uri, RuleName::capacity - room_for_count));
      const size_t count = ++uses[in_lower_case(route.name.view())];
      route.name.append(count > 1 ? fmt::format("#{}", count) : "");
    }
    route.destination = hash_words(hash_text(route.ecscf_uri.view()), hash_text(route.target.view()));
    route.key = hash_words(route.destination, hash_text(route.name.view()));
  }
}

void RoutingReader::finish(Policy& policy, Diagnostics& faults) {
  report_undefined_areas(faults);
  if (last_route_) {
    routes_.push_back(*last_route_);
  }
  if (policy.placement == Placement::gm) {  // There the P-CSCF chooses the E-CSCF.
    for (Route& route : routes_) {
      if (!std::exchange(route.ecscf_uri, {}).empty()) {
        policy.unused_ecscf_uris.push_back(route.origin);
      }
    }
    std::erase_if(routes_, [](const Route& each) { return each.target.empty(); });
  }
  name_routes(faults);
  policy.set_routes(std::move(areas_), std::move(routes_));
}

}  // namespace sosgate
