#include "control/node/route_keeper.h"

#include <fmt/core.h>

#include "classifier/sip/uri.h"
#include "control/io/log.h"

namespace sosgate {
namespace {

bool has_uri(const Route& route, std::string_view uri) {
  const auto is_it = [&](const UriText& own) {
    return !own.empty() && (own.view() == uri || sip::is_same_sip_uri(own.view(), uri));
  };
  return is_it(route.ecscf_uri) || is_it(route.target);
}

}  // namespace

RouteKeeper::RouteKeeper(LiveEngine& engine, std::shared_ptr<const Policy> policy,
                         const std::set<std::string, std::less<>>& in_maintenance)
    : engine_(engine), policy_(std::move(policy)) {
  for (const Route& route : policy_->routes) {
    if (in_maintenance.contains(route.name.view())) {
      set_maintenance(route, true);
    }
  }
  loop_.post([this] { probe(); });
  loop_.every(Prober::interval, [this] {
    probe();
    log_changes();
  });
}

void RouteKeeper::set_policy(std::shared_ptr<const Policy> policy) {
  const std::lock_guard lock{mutex_};
  policy_ = std::move(policy);
}

std::shared_ptr<const Policy> RouteKeeper::policy() const {
  const std::lock_guard lock{mutex_};
  return policy_;
}

std::vector<RouteReport> RouteKeeper::report() const {
  const std::lock_guard lock{mutex_};
  std::vector<RouteReport> reports;
  for (const Route& route : policy_->routes) {
    const auto probed = probes_.find(route.probe);
    reports.push_back({{policy_, &route},
                       engine_.state().routing.routes.find(route.key, to_seconds(engine_.now())),
                       probed != probes_.end() ? probed->second : ProbeStatus::never_answered});
  }
  return reports;
}

RouteKeeper::Change RouteKeeper::set_maintenance(std::string_view name_or_uri, bool is_on) {
  const std::shared_ptr<const Policy> current = policy();
  const auto has_name = [&](const Route& each) { return equal_ignoring_case(each.name.view(), name_or_uri); };
  // A route without a name of its own goes by its URI, which then means all that have it.
  const bool is_uri =
      std::ranges::any_of(current->routes, [&](const Route& each) { return has_uri(each, name_or_uri); });
  Change change = Change::no_such_route;
  for (const Route& route : current->routes) {
    if (is_uri ? has_uri(route, name_or_uri) : has_name(route)) {
      change = set_maintenance(route, is_on) && change != Change::busy ? Change::done : Change::busy;
    }
  }
  loop_.post([this] { log_changes(); });
  return change;
}

bool RouteKeeper::set_maintenance(const Route& route, bool is_on) {
  const Time now = engine_.now();
  return engine_.state().routing.routes.update(route.key, to_seconds(now),
                                               [&](RouteState& state) { sosgate::set_maintenance(state, is_on, now); });
}

void RouteKeeper::probe() {
  const std::shared_ptr<const Policy> current = policy();
  std::set<Route::Probe> addresses;
  for (const Route& route : current->routes) {
    if (!route.probe.host.empty()) {
      addresses.insert(route.probe);
    }
  }
  Prober::Results results = prober_.run_round(addresses);
  const Time now = engine_.now();
  for (const Route& route : current->routes) {
    if (const auto result = results.find(route.probe); result != results.end()) {
      engine_.state().routing.routes.update(route.key, to_seconds(now), [&](RouteState& state) {
        note_probe(state, result->second, now, now + 5 * Prober::interval);
      });
    }
  }
  const std::lock_guard lock{mutex_};
  probes_ = std::move(results);
}

void RouteKeeper::log_changes() {
  std::map<uint64_t, RouteStatus> now_logged;
  for (const auto& [route, state, probe] : report()) {
    const RouteStatus status = now_logged[route->key] = state.status();
    if (status == logged_[route->key]) {
      continue;
    }
    if (status == RouteStatus::out_of_service) {
      log_warning(fmt::format("route {} is out of service: {}", route->name.view(),
                              probe == ProbeStatus::down ? "its probes fail" : "calls fail on it"));
    } else {
      log_notice(fmt::format("route {} is {}", route->name.view(),
                             status == RouteStatus::maintenance ? "out for maintenance" : "in service"));
    }
  }
  logged_ = std::move(now_logged);
}

}  // namespace sosgate
