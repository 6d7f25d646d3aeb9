#include "classifier/offline/checks/route_warnings.h"

#include <fmt/format.h>

#include "classifier/decision/routing.h"
#include "classifier/offline/checks/dead_rules.h"
#include "classifier/offline/checks/probe.h"
#include "classifier/sip/uri.h"
#include "classifier/sip/values.h"

namespace sosgate::checks {
namespace {

void review_uris(const Policy& policy, Diagnostics& found) {
  for (const Origin& origin : policy.unused_ecscf_uris) {
    found.push_back({origin,
                     "ecscf_uri has no effect with placement \"gm\", where the P-CSCF routes; remove it, or set "
                     "placement = \"mw\""});
  }
  for (const Route& route : policy.routes) {
    if (!route.ecscf_uri.empty() && !sip::find_parameter(sip::split_uri(route.ecscf_uri.view()).parameters, "lr")) {
      found.push_back({route.origin,
                       "ecscf_uri has no ;lr, so the S-CSCF takes the E-CSCF for a strict router and puts that URI in "
                       "the Request-URI, in place of the URN; add ;lr to it"});
    }
    if (const std::string_view cause = contradiction_in(route.when, policy); !cause.empty()) {
      found.push_back({route.origin, fmt::format("route {} can never match: {}", route.name.view(), cause)});
    }
  }
  if (policy.routes.empty() && !policy.mark.request_uri && !sends_urn(nullptr, {}, policy)) {
    found.push_back(
        {policy.operators.ours().origin,
         "with neither ecscf_uri nor known_urns, mark.request_uri is \"keep\": a marked call gets its priority, but "
         "keeps its Request-URI and is routed as dialled, and the redial after a 380 fails unless the core routes "
         "sos URNs; set network.ecscf_uri or [[routes]], or set mark.request_uri to say which you mean"});
  }
}

// Plain sos, and the services that our own countries have a number for.
std::vector<ServiceUrn> urns_to_route(const Policy& policy) {
  std::vector<ServiceUrn> urns{ServiceUrn::sos()};
  for (const Country country : policy.operators.ours().served) {
    for (const NumberEntry* entry : policy.numbers.list_of(country)) {
      if (!entry->is_doubtful && !entry->keeps_number) {
        add_once(urns, entry->urn);
      }
    }
  }
  return urns;
}

// Those for which a phone on this cell, or one that names none, has no route.
std::vector<std::string_view> unrouted_urns(const std::vector<ServiceUrn>& urns, TrackingArea cell,
                                            const Policy& policy) {
  const std::vector<Plmn>& ours = policy.operators.ours().plmns;
  Probe probe;
  probe.subscriber.home = ours.empty() ? handset::test_network : ours.front();
  probe.attachment = {.serving = cell.plmn, .area_code = cell.code};
  if (cell.code > UINT16_MAX) {
    probe.attachment.access = Access::five_gs;
  }
  std::vector<std::string_view> unrouted;
  for (const ServiceUrn& urn : urns) {
    probe.call.urn = urn;
    if (const Verdict verdict = verdict_on(probe, policy); verdict.action == Action::mark && verdict.route.empty()) {
      unrouted.push_back(urn.view());
    }
  }
  return unrouted;
}

// A cell of our first network that is in no area. It has no network if there is none.
TrackingArea cell_outside_areas(const Policy& policy) {
  const std::vector<Plmn>& ours = policy.operators.ours().plmns;
  TrackingArea cell{ours.empty() ? Plmn{} : ours.front(), 1};
  std::vector<std::pair<uint32_t, uint32_t>> ranges;
  for (const Area& area : policy.areas) {
    for (const Area::Codes& codes : area.codes) {
      if (codes.plmn == cell.plmn) {
        ranges.emplace_back(codes.first, codes.last);
      }
    }
  }
  std::ranges::sort(ranges);
  for (const auto& [first, last] : ranges) {
    cell.code = first <= cell.code ? std::max(cell.code, last + 1) : cell.code;
  }
  return cell.code <= UINT16_MAX ? cell : TrackingArea{};
}

void review_coverage(const Policy& policy, Diagnostics& found) {
  const std::vector<ServiceUrn> urns = urns_to_route(policy);
  const auto review = [&](const Origin& origin, const std::string& who, TrackingArea cell) {
    const std::vector<std::string_view> unrouted = unrouted_urns(urns, cell, policy);
    if (!unrouted.empty()) {
      found.push_back({origin, fmt::format("{} has no route for {}, so such a call is marked and left to the core; add "
                                           "a [[routes]] entry for it, or a last one without `when`",
                                           who, fmt::join(unrouted, ", "))});
    }
  };
  const auto is_in_a_rule = [&](uint32_t area) {
    return is_among(area, policy.registration.when.area) ||
           std::ranges::any_of(policy.rules, [&](const Rule& rule) { return is_among(area, rule.when.area); });
  };
  for (uint32_t index = 0; index < policy.areas.size(); ++index) {
    const Area& area = policy.areas[index];
    if (!policy.routes.empty() || !is_in_a_rule(index)) {
      review(area.origin, fmt::format("area {}", area.name.view()),
             {area.codes.front().plmn, area.codes.front().first});
    }
  }
  if (!policy.routes.empty()) {
    review(policy.routes.back().origin, policy.areas.empty() ? "the policy" : "a caller outside the areas",
           cell_outside_areas(policy));
  }
}

}  // namespace

Diagnostics doubts_about_routes(const Policy& policy) {
  Diagnostics found;
  review_uris(policy, found);
  review_coverage(policy, found);
  return found;
}

}  // namespace sosgate::checks
