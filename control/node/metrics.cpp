#include "control/node/metrics.h"

#include <fmt/core.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <limits>

#include "dataplane/tcp/state/connection_store.h"

namespace sosgate {
namespace {

using MetricLabels = std::initializer_list<std::pair<std::string_view, std::string_view>>;

// The values are read at each scrape, so nothing is registered or kept between two.
class Exposition {
 public:
  explicit Exposition(const Node& node) : node_(node), engine_(*node.engine) {
    add_requests();
    add_calls();
    add_results(node.call_metrics.counts());
    add_routes();
    add_counters();
    add_ports();
    add_tables();
    add_drain();
    add_workers();
    add_bursts();
    add_policy();
    add_exports();
    add_process();
  }

  std::string text() const { return prometheus::TextSerializer{}.Serialize(families_); }

 private:
  // Each begins a family, to which add() then adds.
  void begin(prometheus::MetricType type, std::string_view name, std::string_view help) {
    families_.push_back({fmt::format("sosgate_{}", name), std::string{help}, type, {}});
  }
  void counter(std::string_view name, std::string_view help) { begin(prometheus::MetricType::Counter, name, help); }
  void gauge(std::string_view name, std::string_view help) { begin(prometheus::MetricType::Gauge, name, help); }

  template <class Number>
  void add(Number value, MetricLabels labels = {}) {
    add_sample(static_cast<double>(value), labels);
  }
  void add_sample(double value, MetricLabels labels) {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    metric.counter.value = metric.gauge.value = value;
    for (const auto& [key, text] : labels) {
      metric.label.push_back({std::string{key}, printable(text)});
    }
  }

  template <class Pick>
  uint64_t sum(Pick pick) const {
    uint64_t total = 0;
    for (size_t index = 0; index < engine_.settings().workers; ++index) {
      total += pick(engine_.worker_status(index));
    }
    return total;
  }

  template <NamedEnum Enum>
  void add_each(std::string_view label, WorkerStatus::By<Tally, Enum> WorkerStatus::* tallies) {
    for (size_t index = 0; index < count_of<Enum>; ++index) {
      add(sum([&](const WorkerStatus& worker) { return (worker.*tallies)[index].value(); }),
          {{label, names(Enum{})[index]}});
    }
  }

  static double in_seconds(Time time) { return std::chrono::duration<double>{time.time_since_epoch()}.count(); }

  // Every combination exists from the start, so that the first call of a kind shows in increase().
  void add_requests() {
    counter("emergency_requests_total", "Emergency requests, without retransmissions.");
    for (size_t action = 0; action < count_of<Action>; ++action) {
      for (size_t by = 0; by < count_of<DetectedBy>; ++by) {
        for (size_t roaming = 0; roaming < count_of<Roaming>; ++roaming) {
          for (size_t access = 0; access < count_of<Access>; ++access) {
            add(sum([&](const WorkerStatus& each) {
                  return each.emergency_requests[action][by][roaming][access].value();
                }),
                {{"action", names(Action{})[action]},
                 {"detected_by", names(DetectedBy{})[by]},
                 {"roaming", names(Roaming{})[roaming]},
                 {"access", names(Access{})[access]}});
          }
        }
      }
    }
    counter("unenforced_requests_total", "Emergency requests whose action was not applied.");
    add(sum([](const WorkerStatus& worker) { return worker.unenforced_requests.value(); }));
  }

  void add_calls() {
    counter("emergency_calls_total", "Ended emergency calls, by outcome.");
    add_each<Outcome>("outcome", &WorkerStatus::call_outcomes);
    counter("emergency_call_locations_total", "Ended emergency calls, by the best location that they carried.");
    add_each<Conveyance>("location", &WorkerStatus::call_locations);
  }

  void add_results(const CallMetrics::Counts& counts) {
    const auto add_by = [this](std::string_view label, const CallMetrics::ByLabel& all) {
      counter(fmt::format("{}_calls_total", label), fmt::format("Ended emergency calls, by {} and result.", label));
      for (const auto& [text, results] : all) {
        for (size_t result = 0; result < results.size(); ++result) {
          add(results[result], {{label, text}, {"result", names(CallResult{})[result]}});
        }
      }
    };
    add_by("area", counts.areas);
    add_by("number", counts.numbers);
    add_by("route", counts.routes);
    begin(prometheus::MetricType::Histogram, "emergency_call_wait_seconds", "From a call's INVITE to its outcome.");
    for (size_t result = 0; result < counts.waits.size(); ++result) {
      add(0, {{"result", names(CallResult{})[result]}});
      auto& histogram = families_.back().metric.back().histogram;
      for (size_t bucket = 0; bucket < CallMetrics::wait_bounds.size(); ++bucket) {
        histogram.sample_count += counts.waits[result].buckets[bucket];
        histogram.bucket.push_back({histogram.sample_count, CallMetrics::wait_bounds[bucket]});
      }
      histogram.sample_sum = counts.waits[result].seconds;
    }
  }

  void add_routes() {
    const std::vector<RouteReport> reports = node_.routes.report();
    gauge("route_state", "1 for the state that the route is in.");
    for (const RouteReport& each : reports) {
      for (const std::string_view state : names(RouteStatus{})) {
        add(state == name(each.state.status()), {{"route", each.route->name.view()}, {"state", state}});
      }
    }
  }

  void add_counters() {
    for (const CounterInfo& info : counter_table) {
      if (info.kind == CounterKind::activity) {
        counter(fmt::format("{}_total", info.name), info.help);
        add(engine_.total(info.counter));
      }
    }
    const auto by_reason = [this](CounterKind kind, std::string_view name, std::string_view help) {
      counter(name, help);
      for (const CounterInfo& info : counter_table) {
        if (info.kind == kind) {
          add(engine_.total(info.counter), {{"reason", info.name}});
        }
      }
    };
    by_reason(CounterKind::fail_open, "fail_open_total", "Times that traffic crossed without being fully served.");
    by_reason(CounterKind::blind, "blind_packets_total", "Packets that may carry SIP which cannot be read.");
    by_reason(CounterKind::loss, "discards_total", "Frames, connections and events that were discarded.");
  }

  void add_ports() {
    const std::vector<PortStatus> ports = node_.ports();
    using Field = std::pair<std::string_view, uint64_t PortStatus::*>;
    const auto add_fields = [&](std::string_view label, std::initializer_list<Field> fields) {
      for (size_t index = 0; index < ports.size(); ++index) {
        for (const auto& [text, field] : fields) {
          add(ports[index].*field, {{"port", role_of_port(index)}, {label, text}});
        }
      }
    };
    const auto add_each = [&](auto field) {
      for (size_t index = 0; index < ports.size(); ++index) {
        add(ports[index].*field, {{"port", role_of_port(index)}});
      }
    };
    gauge("port_up", "Whether the port has a link.");
    add_each(&PortStatus::link_up);
    counter("port_frames_total", "Frames, as the port counts them.");
    add_fields("direction", {{"received", &PortStatus::frames_received}, {"sent", &PortStatus::frames_sent}});
    counter("port_bytes_total", "Bytes, as the port counts them.");
    add_fields("direction", {{"received", &PortStatus::bytes_received}, {"sent", &PortStatus::bytes_sent}});
    counter("port_drops_total", "Frames that the port dropped.");
    add_fields("reason", {{"missed", &PortStatus::missed},
                          {"receive_error", &PortStatus::receive_errors},
                          {"send_error", &PortStatus::send_errors},
                          {"stale", &PortStatus::stale},
                          {"out_of_step", &PortStatus::withheld}});
    counter("port_bypassed_frames_total", "Frames from this side that the kernel forwarded unread.");
    add_each(&PortStatus::bypassed);
    counter("port_bypass_resets_total", "TCP connections that the kernel reset, because they were out of step.");
    add_each(&PortStatus::bypass_resets);
  }

  void add_tables() {
    const std::vector<TableFill> tables = node_.tables();
    gauge("table_entries", "Entries in the table.");
    for (const TableFill& table : tables) {
      add(table.entries, {{"table", table.name}});
    }
    gauge("table_capacity", "Entries that the table is sized for.");
    for (const TableFill& table : tables) {
      add(table.capacity, {{"table", table.name}});
    }
  }

  void add_drain() {
    const uint32_t now = to_seconds(node_.engine->now());
    const auto connections = node_.engine->connection_store().list_unsettled(now);
    gauge("tcp_connections_out_of_step", "TCP connections that would break if the node left the wire.");
    add(connections.size());
    gauge("tcp_out_of_step_seconds", "How long the oldest of those connections has been out of step.");
    add(connections.empty() ? 0 : now - std::min(now, connections.front().since));
    gauge("draining", "1 from a drain until it is undone.");
    add(engine_.is_draining());
  }

  void add_workers() {
    const auto for_each_worker = [this](auto value_of) {
      for (size_t index = 0; index < engine_.settings().workers; ++index) {
        add(value_of(index), {{"worker", std::to_string(index)}});
      }
    };
    gauge("worker_up", "Whether the worker has gone round its loop in the last 2 seconds.");
    for_each_worker([this](size_t index) { return node_.progress.is_moving(index); });
    counter("worker_loops_total", "Turns of the worker's loop, idle ones included.");
    for_each_worker([this](size_t index) { return engine_.worker_status(index).loops.value(); });
    counter("worker_busy_seconds_total", "Time spent on turns that read frames.");
    for_each_worker([this](size_t index) { return engine_.worker_status(index).busy_nanoseconds.value() / 1e9; });
  }

  void add_bursts() {
    begin(prometheus::MetricType::Histogram, "burst_duration_seconds", "From reading a burst to having sent it.");
    auto& histogram = families_.back().metric.emplace_back().histogram;
    for (size_t bucket = 0; bucket < WorkerStatus::burst_buckets; ++bucket) {
      histogram.sample_count += sum([&](const WorkerStatus& worker) { return worker.bursts[bucket].value(); });
      const bool is_last = bucket + 1 == WorkerStatus::burst_buckets;
      histogram.bucket.push_back(
          {histogram.sample_count, is_last ? std::numeric_limits<double>::infinity() : (1 << bucket) / 1e6});
    }
    histogram.sample_sum = sum([](const WorkerStatus& worker) { return worker.busy_nanoseconds.value(); }) / 1e9;
  }

  void add_policy() {
    const PolicyStatus policy = node_.policies.status();
    gauge("policy_info", "The policy in force. The group is the etcd key.");
    add(1, {{"hash", policy.hash}, {"source", name(policy.source)}, {"group", node_.etcd ? node_.etcd->key() : ""}});
    gauge("placement", "1 for the placement that the policy gives.");
    for (const std::string_view placement : names(Placement{})) {
      add(placement == name(policy.placement), {{"placement", placement}});
    }
    gauge("policy_change_timestamp_seconds", "When the policy came into force.");
    add(in_seconds(policy.since));
    counter("policy_reloads_total", "Reloads, by result.");
    add(policy.accepted, {{"result", "accepted"}});
    add(policy.refused, {{"result", "refused"}});
    gauge("policy_last_reload_successful", "0 from a refused reload until the next accepted one.");
    add(policy.refusal.empty());
    counter("policy_rollbacks_total", "Returns to an earlier policy.");
    add(policy.rollbacks);
  }

  void add_exports() {
    counter("audit_lines_total", "Lines of the audit log, by result.");
    add(node_.audit ? node_.audit->lines().written() : 0, {{"result", "written"}});
    add(node_.audit ? node_.audit->lines().lost() : 0, {{"result", "lost"}});
    counter("hep_messages_total", "Messages for the HEP collector, by result.");
    add(node_.hep ? node_.hep->sender().sent() : 0, {{"result", "sent"}});
    add(node_.hep ? node_.hep->sender().lost() : 0, {{"result", "lost"}});
    if (node_.etcd) {
      gauge("etcd_up", "Whether etcd answered the last request.");
      add(node_.etcd->status().is_up);
    }
    if (node_.config.state_directory) {
      gauge("state_up", "Whether registrations and calls are being saved.");
      add(node_.is_saving_state());
    }
  }

  void add_process() {
    gauge("mode", "1 for the mode in force.");
    for (const std::string_view mode : names(Mode{})) {
      add(mode == name(engine_.mode()), {{"mode", mode}});
    }
    gauge("start_time_seconds", "When the process started.");
    add(in_seconds(node_.started));
    gauge("build_info", "The release.");
    add(1, {{"version", SOSGATE_VERSION}});
  }

  const Node& node_;
  const Engine& engine_;
  std::vector<prometheus::MetricFamily> families_;
};

HttpResponse health_from(const std::string& trouble) {
  return trouble.empty() ? HttpResponse{200, "ok\n"} : HttpResponse{503, trouble + "\n"};
}

}  // namespace

HttpResponse serve_metrics(const Node& node, const HttpRequest& request) {
  if (request.method != "GET" && request.method != "HEAD") {
    return {405, "only GET and HEAD are served here\n"};
  }
  if (request.path == "/metrics") {
    return {200, Exposition{node}.text(), "text/plain; version=0.0.4; charset=utf-8"};
  }
  if (request.path == "/livez") {
    return health_from(node.progress.are_all_moving() ? "" : "a worker has stalled");
  }
  if (request.path == "/readyz") {
    return health_from(node.impediment());
  }
  return {404, "the routes here are /metrics, /livez and /readyz\n"};
}

}  // namespace sosgate
