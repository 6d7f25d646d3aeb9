#include "control/node/status_format.h"

#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/node/control_limits.h"
#include "dataplane/tcp/state/connection_store.h"

namespace sosgate {
namespace {

Json ports_json(const std::vector<PortStatus>& ports) {
  Json json;
  for (size_t index = 0; index < ports.size(); ++index) {
    const PortStatus& port = ports[index];
    Json& each = json[std::string{role_of_port(index)}];
    each["name"] = port.name;
    each["up"] = port.link_up;
    each["held_down"] = port.held_down;
    each["received"] = port.frames_received;
    each["sent"] = port.frames_sent;
    each["dropped"] = port.missed + port.receive_errors + port.send_errors + port.stale + port.withheld;
    each["bypassed"] = port.bypassed;
  }
  return json;
}

Json etcd_json(const EtcdWatch& watch) {
  const EtcdStatus status = watch.status();
  Json json;
  json["up"] = status.is_up;
  json["endpoint"] = text_or_null(status.endpoint);
  json["key"] = watch.key();
  json["revision"] = status.revision != 0 ? Json(status.revision) : Json{};
  json["error"] = text_or_null(status.error);
  return json;
}

Json connection_json(const tcp::ConnectionStore::Unsettled& connection, Duration clock_offset) {
  const auto time_of = [&](uint32_t seconds) {
    return format_time(Time{std::chrono::seconds{seconds}} + clock_offset);
  };
  Json json;
  json["ends"] = Json{};
  if (connection.ends) {
    for (const Endpoint& end : *connection.ends) {
      json["ends"].push_back(format_endpoint(end));
    }
  }
  json["shifts"] = connection.shifts;
  json["bytes_in_flight"] = connection.has_bytes_in_flight;
  json["since"] = time_of(connection.since);
  json["last_seen"] = time_of(connection.last_seen);
  return json;
}

}  // namespace

Json status_json(const Node& node) {
  Json json;
  json["version"] = SOSGATE_VERSION;
  json["pid"] = getpid();
  json["started"] = format_time(node.started);
  json["mode"] = name(node.engine->mode());
  json["ready"] = node.impediment().empty();
  json["draining"] = node.engine->is_draining();
  json["out_of_step"] = node.engine->connection_store().count_unsettled(to_seconds(node.engine->now()));
  json["warnings"] = node.advice.warnings();
  json["unlisted_ports"] = node.engine->unlisted_ports();
  json["policy"] = policy_json(node.policies.status());
  json["routes"] = routes_json(node);
  json["ports"] = ports_json(node.ports());
  for (size_t index = 0; index < node.engine->settings().workers; ++index) {
    Json& worker = json["workers"][index];
    worker["up"] = node.progress.is_moving(index);
    worker["frames_received"] = node.engine->worker_status(index).counters[Counter::frames_received];
  }
  for (const TableFill& table : node.tables()) {
    Json& each = json["tables"][std::string{table.name}];
    each["entries"] = table.entries;
    each["capacity"] = table.capacity;
  }
  json["filling_tables"] = node.engine->is_filling_tables();
  json["hugepages"] = node.engine->uses_hugepages();
  json["saving_state"] = node.is_saving_state();
  json["restoring_state"] = node.registration_store && node.registration_store->is_restoring();
  json["metrics"] = text_or_null(node.metrics_server ? node.metrics_server->address() : "");
  json["etcd"] = node.etcd ? etcd_json(*node.etcd) : Json{};
  return json;
}

Json routes_json(const Node& node) {
  Json json = Json::array();
  for (const auto& [route, state, probe] : node.routes.report()) {
    Json& each = json.emplace_back();
    each["name"] = route->name.view();
    each["ecscf_uri"] = text_or_null(route->ecscf_uri.view());
    each["target"] = text_or_null(route->target.view());
    each["state"] = name(state.status());
    each["since"] = text_or_null(state.since != Time{} ? format_time(state.since + node.engine->clock_offset()) : "");
    each["failures"] = state.failures;
    each["probe"] = text_or_null(route->probe.host.empty() ? "" : name(probe));
  }
  return json;
}

Json policy_json(const PolicyStatus& policy) {
  Json json;
  json["hash"] = policy.hash;
  json["source"] = name(policy.source);
  json["placement"] = name(policy.placement);
  json["since"] = format_time(policy.since);
  json["previous_hash"] = text_or_null(policy.previous_hash);
  json["reloads_accepted"] = policy.accepted;
  json["reloads_refused"] = policy.refused;
  json["last_refusal"] = policy.refusal.empty() ? Json{} : Json(policy.refusal);
  return json;
}

Json drain_json(LiveEngine& engine) {
  const auto connections = engine.connection_store().list_unsettled(to_seconds(engine.now()));
  Json json;
  json["draining"] = engine.is_draining();
  json["out_of_step"] = connections.size();
  json["connections"] = Json::array();
  for (size_t index = 0; index < std::min(connections.size(), control_limits::max_listed); ++index) {
    json["connections"].push_back(connection_json(connections[index], engine.clock_offset()));
  }
  return json;
}

Json registration_json(const Registration& registration) {
  const Location& location = registration.location;
  Json json;
  json["address"] = registration.address.text().view();
  json["user"] = text_or_null(registration.user.view());
  json["home_domain"] = text_or_null(registration.home_domain.view());
  json["emergency"] = registration.emergency;
  json["path"] = text_or_null(registration.path.view());
  json["learnt"] = format_time(registration.learnt);
  json["expires"] = format_time(Time{std::chrono::seconds{registration.expires}});
  json["country"] = text_or_null(location.country.code());
  json["plmn"] = text_or_null(location.plmn ? location.plmn.text() : "");
  json["access"] = name(location.access);
  return json;
}

}  // namespace sosgate
