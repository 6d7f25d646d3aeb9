// The control plane's side of the routes: it probes them, takes them out for maintenance, and logs each change.
#pragma once

#include <mutex>
#include <set>

#include "control/node/prober.h"
#include "dataplane/engine/live_engine.h"

namespace sosgate {

struct RouteReport {
  std::shared_ptr<const Route> route;  // It keeps its policy alive.
  RouteState state;                    // Its times are the engine's.
  ProbeStatus probe = ProbeStatus::never_answered;
};

class RouteKeeper {
 public:
  // The routes with these names start out for maintenance.
  RouteKeeper(LiveEngine& engine, std::shared_ptr<const Policy> policy,
              const std::set<std::string, std::less<>>& in_maintenance);
  ~RouteKeeper() { stop(); }

  void start() { loop_.start(); }
  void stop() { loop_.stop(); }

  // The rest is for any thread.
  void set_policy(std::shared_ptr<const Policy> policy);
  // In the policy's order.
  std::vector<RouteReport> report() const;

  enum class Change : uint8_t { done, no_such_route, busy };
  // For all routes that have this URI, or else for the one with this name.
  Change set_maintenance(std::string_view name_or_uri, bool is_on);

 private:
  std::shared_ptr<const Policy> policy() const;
  bool set_maintenance(const Route& route, bool is_on);
  void probe();
  void log_changes();

  LiveEngine& engine_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Policy> policy_;
  Prober::Results probes_;

  std::map<uint64_t, RouteStatus> logged_;
  EventLoop loop_{"routes"};
  Prober prober_{loop_};
};

}  // namespace sosgate
