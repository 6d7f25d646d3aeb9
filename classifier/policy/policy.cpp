#include "classifier/policy/policy.h"

#include <algorithm>
#include <tuple>

#include "classifier/base/hash.h"

namespace sosgate {
namespace {

// A domain pads the MNC, so the number of its digits takes no part.
uint64_t key_of(Plmn plmn) { return hash_words(plmn.mcc, plmn.mnc); }

uint64_t key_of(std::string_view domain) {
  std::array<char, 256> lower;
  domain = before(domain, lower.size());
  std::ranges::transform(domain, lower.begin(), to_lower);
  return hash_text({lower.data(), domain.size()});
}

template <class Fact>
std::vector<Fact> listed_or_all(std::vector<Fact> listed) {
  for (size_t each = 0, all = listed.empty() ? count_of<Fact> : 0; each < all; ++each) {
    listed.push_back(static_cast<Fact>(each));
  }
  return listed;
}

}  // namespace

void Policy::add_rule(Rule rule) {
  const auto index = static_cast<uint32_t>(rules.size());
  for (const Roaming roaming : listed_or_all(rule.when.roaming)) {
    for (const Access access : listed_or_all(rule.when.access)) {
      for (const DetectedBy detected_by : listed_or_all(rule.when.detected_by)) {
        for (const Registered registered : listed_or_all(rule.when.registration)) {
          rules_in[Situation{roaming, access, detected_by, registered}.index()].push_back(index);
        }
      }
    }
  }
  rules.push_back(std::move(rule));
}

void Policy::set_routes(std::vector<Area> all_areas, std::vector<Route> all_routes) {
  areas = std::move(all_areas);
  routes = std::move(all_routes);
  area_index = AreaIndex{areas};
  for (uint32_t index = 0; index < routes.size(); ++index) {
    const Route& route = routes[index];
    if (!route.ecscf_uri.empty()) {
      add_once(ecscf_uris, route.ecscf_uri);
    }
    if (route.when.area.empty()) {
      routes_anywhere.push_back(index);
    }
    for (const uint32_t area : route.when.area) {
      areas[area].routes.push_back(index);
    }
  }
}

const Area* Policy::first_area_with(TrackingArea cell) const {
  uint32_t first = UINT32_MAX;
  area_index.for_each_with(cell, [&](uint32_t each) { first = std::min(first, each); });
  return first != UINT32_MAX ? &areas[first] : nullptr;
}

size_t Policy::next_route(TrackingArea cell, size_t from) const {
  size_t next = routes.size();
  const auto look_in = [&](const std::vector<uint32_t>& some) {
    const auto found = std::ranges::lower_bound(some, from);
    next = found != some.end() ? std::min<size_t>(next, *found) : next;
  };
  look_in(routes_anywhere);
  area_index.for_each_with(cell, [&](uint32_t area) { look_in(areas[area].routes); });
  return next;
}

std::vector<const Condition*> Policy::conditions() const {
  std::vector<const Condition*> all{&registration.when};
  std::ranges::transform(rules, std::back_inserter(all), [](const Rule& each) { return &each.when; });
  std::ranges::transform(routes, std::back_inserter(all), [](const Route& each) { return &each.when; });
  return all;
}

Operators::Operators(Operator ours, std::vector<Operator> partners)
    : ours_(std::move(ours)),
      partners_(std::move(partners)),
      usual_domain_(ours_.plmns.empty() ? "" : ours_.plmns.front().ims_domain()) {
  index(ours_, no_partner);
  for (uint32_t partner = 0; partner < partners_.size(); ++partner) {
    index(partners_[partner], partner);
  }
  // 262-01 and 262-001 share a domain. Ours comes first, then the partners in file order.
  std::ranges::sort(keys_, {},
                    [](const Key& key) { return std::tuple{key.hash, key.partner != no_partner, key.partner}; });
  for (size_t group = 0, at = 0; group < first_keys_.size(); ++group) {
    while (at < keys_.size() && keys_[at].hash >> group_shift < group) {
      ++at;
    }
    first_keys_[group] = static_cast<uint32_t>(at);
  }
}

void Operators::index(const Operator& owner, uint32_t partner) {
  for (const Plmn plmn : owner.plmns) {
    keys_.push_back({key_of(plmn), partner, plmn});
  }
  for (const std::string& domain : owner.domains) {
    keys_.push_back({key_of(domain), partner, {}});
  }
}

const Operators::Key* Operators::find(uint64_t hash) const {
  for (size_t at = first_keys_[hash >> group_shift]; at < keys_.size() && keys_[at].hash <= hash; ++at) {
    if (keys_[at].hash == hash) {
      return &keys_[at];
    }
  }
  return nullptr;
}

Operators::Home Operators::home_of(std::string_view domain) const {
  if (!domain.empty() && domain == usual_domain_) {
    return {.is_listed = true};
  }
  return domain.empty() ? Home{} : look_up(domain);
}

Operators::Home Operators::home_of_host(std::string_view host) const {
  // A name has at most 253 characters (RFC 1035 2.3.4), which bounds the work.
  for (host = host.size() > 254 ? "" : host; !host.empty();
       host = after(host, std::min(host.find('.'), host.size()) + 1)) {
    if (const Home home = look_up(host); home.is_listed) {
      return home;
    }
  }
  return {};
}

bool Operators::is_foreign(std::string_view host) const {
  if (const Home home = home_of_host(host); home.is_listed) {
    return home.partner != nullptr;
  }
  const Region region =
      Plmn::from_domain(before(host, host.size() - (host.ends_with('.') ? 1 : 0))).value_or(Plmn{}).region();
  return region.main() && !ours_.countries.empty() &&
         std::ranges::none_of(region, [this](Country each) { return is_among(each, ours_.countries); });
}

[[gnu::noinline]] Operators::Home Operators::look_up(std::string_view domain) const {
  if (domain.ends_with('.')) {
    domain.remove_suffix(1);
  }
  const auto plmn = Plmn::from_domain(domain);
  const Key* key = plmn ? find(key_of(*plmn)) : nullptr;
  if (key == nullptr) {
    key = find(key_of(domain));
  }
  if (key == nullptr || key->partner == no_partner) {
    return {.is_listed = key != nullptr};
  }
  return {&partners_[key->partner], key->plmn, true};
}

}  // namespace sosgate
