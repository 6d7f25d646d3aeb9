// Everything that one running sosgate consists of.
#pragma once

#include "control/node/audit_log.h"
#include "control/node/call_metrics.h"
#include "control/node/drain.h"
#include "control/node/etcd_watch.h"
#include "control/node/hep_export.h"
#include "control/node/overrides.h"
#include "control/node/policy_keeper.h"
#include "control/node/progress.h"
#include "control/node/route_keeper.h"
#include "control/node/tracer.h"
#include "control/node/wire_advice.h"
#include "control/state/table_store.h"

namespace sosgate {

struct TableFill {
  std::string_view name;
  size_t entries;
  size_t capacity;
};

// Members are made in this order: what a mistake in the configuration can fail comes before the ports are opened.
// Those held by pointer are null when they are turned off, except the engine.
class Node final : private Observer {
 public:
  // Throws with a message that says what to do.
  explicit Node(Config given);
  ~Node() override;

  // Returns once it forwards and listens. If a port is lost for good, `fail` gets the cause, on another thread.
  void start(std::function<void(const std::string&)> fail);
  // After start(). Saving a call writes its audit lines.
  void start_saving();
  // To be called every few milliseconds.
  void collect_events();
  // Ends forwarding. The calls in progress are saved for the next process, or else reported as they stand.
  void stop();

  // These are for any thread.
  std::vector<PortStatus> ports() const;
  std::vector<TableFill> tables() const;
  // Why it should get no traffic; empty if it should.
  std::string impediment() const;
  bool is_saving_state() const;
  // Call it after each change of the mode, the policy or a route's maintenance.
  void save_overrides();

  const Config config;
  const Time started = std::chrono::system_clock::now();
  const StateDirectory state;
  const Overrides first_overrides;
  PolicyKeeper policies;
  const std::unique_ptr<HttpServer> metrics_server;
  const std::unique_ptr<HttpServer> control_server;
  const std::unique_ptr<EtcdWatch> etcd;
  const std::unique_ptr<AuditLog> audit;
  const std::unique_ptr<HepExport> hep;
  const std::unique_ptr<LiveEngine> engine;
  CallMetrics call_metrics;
  const std::unique_ptr<TableStore> registration_store;
  const std::unique_ptr<TableStore> call_store;
  Progress progress;
  Tracer tracer;
  Drain drain;
  WireAdvice advice;
  RouteKeeper routes;

 private:
  void verdict(const VerdictEvent& event) override;
  void call_ended(const CallRecord& record) override;
  void message(Time time, const Envelope& envelope, std::string_view text) override;
  void start_housekeeping(std::function<void(const std::string&)> fail);
  void deliver_events();
  void write_out_records();
  void log_answered_calls();
  void stop_threads();

  // The engine takes one thread at a time for each of these.
  std::mutex policy_and_events_;
  mutable std::mutex ports_;
  Time answers_logged_until_;

  // A driver can hold up the first for seconds, and a disk the second.
  EventLoop links_{"links"};
  EventLoop sync_{"state-sync"};
  EventLoop housekeeping_{"housekeeping"};
};

constexpr std::string_view role_of_port(size_t index) { return index == 0 ? "access" : "core"; }

}  // namespace sosgate
