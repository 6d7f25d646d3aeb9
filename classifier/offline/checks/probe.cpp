#include "classifier/offline/checks/probe.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "classifier/decision/classify.h"

namespace sosgate::checks {
namespace {

constexpr uint16_t lowest_mcc = 200;
constexpr uint16_t highest_mcc = 799;
constexpr uint16_t shared_mcc = 901;  // Of ships, aircraft and satellites.

// With as many digits as a cell id under that MCC is read with.
Plmn network_numbered(uint16_t mcc, uint16_t mnc) {
  return {mcc, mnc, static_cast<uint8_t>(mnc >= 100 || mnc_digits_under(mcc, mnc / 10) == 3 ? 3 : 2)};
}

// The networks and countries that policies name.
struct Places {
  explicit Places(std::initializer_list<const Policy*> policies) {
    for (const Policy* policy : policies) {
      add(*policy);
    }
    if (std::ranges::adjacent_find(policies, std::not_equal_to{}, &Policy::has_built_in_numbers) != policies.end()) {
      countries.insert(with_list.begin(), with_list.end());
    }
    countries.erase(Country{});
  }

  void add(const Policy& policy) {
    const auto add_operator = [this](const Operator& owner) { add(owner.plmns, owner.countries); };
    add_operator(policy.operators.ours());
    std::ranges::for_each(policy.operators.partners(), add_operator);
    for (const NumberEntry& entry : policy.numbers.own_entries()) {
      add(entry.plmns, {entry.country});
    }
    std::ranges::copy(policy.numbers.countries(), std::inserter(with_list, with_list.end()));
    for (const Condition* when : policy.conditions()) {
      add(when->plmn, when->country);
    }
  }

  void add(const std::vector<Plmn>& more_plmns, const std::vector<Country>& more_countries) {
    for (const Plmn plmn : more_plmns) {
      add_once(plmns, plmn);
      countries.insert(plmn.region().main());
    }
    countries.insert(more_countries.begin(), more_countries.end());
  }

  // None if every country is named, or has a list.
  Plmn network_elsewhere() const {
    for (uint16_t mcc = lowest_mcc; mcc <= highest_mcc; ++mcc) {
      const Plmn plmn = network_numbered(mcc, 99);
      if (const Country each = plmn.region().main(); each && !countries.contains(each) && !with_list.contains(each)) {
        return plmn;
      }
    }
    return {};
  }

  std::vector<Plmn> plmns;
  std::set<Country> countries;
  std::set<Country> with_list;
};

// One for each identity that the operator's subscribers can have.
std::vector<handset::Subscriber> subscribers_of(const Operator& owner) {
  std::vector<handset::Subscriber> subscribers;
  subscribers.reserve(owner.plmns.size() + owner.domains.size());
  for (const Plmn plmn : owner.plmns) {
    subscribers.push_back({plmn});
  }
  for (const std::string& domain : owner.domains) {
    subscribers.push_back({.domain = domain});
  }
  return subscribers;
}

std::string identity_of(const handset::Subscriber& who) { return who.domain.empty() ? who.home.text() : who.domain; }

// One cell for each way in which a cell can be in or out of the policies' areas, with the names of those that it is in.
std::vector<std::pair<TrackingArea, std::string>> cells_to_try(std::initializer_list<const Policy*> policies) {
  // At each of these an area of one of the policies begins or has ended.
  std::map<TrackingArea, std::vector<std::pair<const Area*, int>>> edges;
  for (const Policy* policy : policies) {
    for (const Area& area : policy->areas) {
      for (const Area::Codes& codes : area.codes) {
        edges[{codes.plmn, codes.first}].emplace_back(&area, 1);
        edges[{codes.plmn, codes.last + 1}].emplace_back(&area, -1);
      }
    }
  }
  std::vector<std::pair<TrackingArea, std::string>> cells;
  std::map<const Area*, int> open;
  std::set<std::pair<Plmn, std::vector<const Area*>>> seen;
  for (const auto& [cell, changes] : edges) {
    for (const auto& [area, change] : changes) {
      open[area] += change;
    }
    std::erase_if(open, [](const auto& each) { return each.second == 0; });
    std::vector<const Area*> areas;
    std::set<std::string_view> names;
    for (const auto& [area, depth] : open) {
      areas.push_back(area);
      names.insert(area->name.view());
    }
    if (cell.code <= TrackingArea::max_code && seen.emplace(cell.plmn, std::move(areas)).second) {
      cells.emplace_back(cell, names.empty() ? "no area" : fmt::format("{}", fmt::join(names, ", ")));
    }
  }
  return cells;
}

}  // namespace

std::string request_of(const Probe& probe) {
  return handset::write_invite(handset::sender_for(probe.subscriber, probe.attachment, probe.registration), probe.call);
}

Verdict verdict_on(const Probe& probe, const Policy& policy) {
  return classify(request_of(probe), policy, {.kind = probe.registration}).verdict;
}

Plmn network_in(Country country) {
  // From the top, where few codes are in use. A small territory may have only one MNC under a neighbour's MCC.
  for (uint16_t step = 0; step < 1000; ++step) {
    const auto mnc = static_cast<uint16_t>(step < 100 ? 99 - step : step);
    for (uint16_t mcc = lowest_mcc; mcc <= highest_mcc; ++mcc) {
      const Plmn plmn = network_numbered(mcc, mnc);
      if (plmn.region().contains(country)) {
        return plmn;
      }
    }
  }
  return {};
}

handset::Subscriber subscriber_of(const Operator& owner, Plmn home) {
  return home ? handset::Subscriber{home}
              : handset::Subscriber{.domain = owner.domains.empty() ? "" : owner.domains[0]};
}

std::string title_of(const Operator& owner) {
  if (!owner.name.empty()) {
    return owner.name;
  }
  return owner.plmns.empty() ? subscriber_of(owner, {}).domain : owner.plmns.front().text();
}

std::vector<Situation> situations_in(std::initializer_list<const Policy*> policies) {
  const Places places{policies};
  std::vector<Plmn> our_plmns;
  for (const Policy* policy : policies) {
    std::ranges::for_each(policy->operators.ours().plmns, [&](Plmn plmn) { add_once(our_plmns, plmn); });
  }
  const Plmn our_plmn = our_plmns.empty() ? handset::test_network : our_plmns.front();

  std::vector<Situation> situations;
  std::set<std::string> titles;
  const auto add = [&](const std::string& title, const handset::Subscriber& who, Plmn serving, Country country,
                       std::string_view family = "") {
    const bool ours = (!serving && !country) || is_among(serving, our_plmns);
    if (titles.insert(title).second) {
      situations.push_back({title, who, serving, country, ours, ours ? family : "ours on any other network"});
    }
  };
  const handset::Subscriber own{our_plmn};
  for (const Plmn plmn : places.plmns) {
    const Country country = plmn.region().main();
    add(fmt::format("ours on {} ({})", plmn.text(), country ? country.code() : "no country"), own, plmn, country);
  }
  for (const auto& [cell, areas] : cells_to_try(policies)) {
    add(fmt::format("ours on {} at TAC {:04X} ({})", cell.plmn.text(), cell.code, areas), own, cell.plmn,
        cell.plmn.region().main());
    situations.back().area_code = cell.code;
  }
  for (const Country country : places.countries) {
    const Plmn plmn = network_in(country);
    const bool has_named_network =
        std::ranges::any_of(places.plmns, [&](Plmn each) { return each.region().main() == country; });
    add(fmt::format("ours {}in {}", has_named_network ? "elsewhere " : "", country.code()), own, plmn, country);
  }
  if (const Plmn elsewhere = places.network_elsewhere()) {
    add("ours in another country", own, elsewhere, elsewhere.region().main());
  }
  add("ours on a cell with no country", own, network_numbered(shared_mcc, 99), {});
  add("ours with no location", own, {}, {});

  for (const Policy* policy : policies) {
    for (const Operator& partner : policy->operators.partners()) {
      for (const handset::Subscriber& who : subscribers_of(partner)) {
        const std::string identity = identity_of(who);
        add(fmt::format("inbound from {}", identity), who, our_plmn, our_plmn.region().main(), "every inbound roamer");
        add(fmt::format("inbound from {} with no location", identity), who, {}, {},
            "every inbound roamer with no location");
      }
    }
  }
  return situations;
}

}  // namespace sosgate::checks
