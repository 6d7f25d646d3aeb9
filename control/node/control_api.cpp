#include "control/node/control_api.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "control/io/log.h"
#include "control/node/control_limits.h"
#include "control/node/status_format.h"
#include "control/report/identities.h"
#include "control/state/saved_registrations.h"

namespace sosgate {
namespace {

struct Exchange {
  Node& node;
  std::string_view argument;  // What follows the route in the path.
  const Json& body;
  const HttpServer::Respond& respond;
};

HttpResponse json_response(unsigned status, const Json& json) {
  return {status, to_line(json) + "\n", "application/json"};
}

HttpResponse error_response(unsigned status, std::string_view error) {
  Json json;
  json["error"] = error;
  return json_response(status, json);
}

PolicyKeeper::Done report_policy(const Exchange& exchange, unsigned status_if_refused) {
  return [&node = exchange.node, respond = exchange.respond, status_if_refused](const auto& refusal) {
    Json json;
    json["policy"] = policy_json(node.policies.status());
    if (!refusal.empty()) {
      json["error"] = "refused, and the policy in force stays";
      json["reasons"] = refusal;
    }
    respond(json_response(refusal.empty() ? 200 : status_if_refused, json));
  };
}

void get_status(const Exchange& exchange) { exchange.respond(json_response(200, status_json(exchange.node))); }

void get_counters(const Exchange& exchange) {
  Json json;
  for (const CounterInfo& info : counter_table) {
    json[std::string{info.name}] = exchange.node.engine->total(info.counter);
  }
  exchange.respond(json_response(200, json));
}

void get_calls(const Exchange& exchange) {
  LiveEngine& engine = *exchange.node.engine;
  Json json{{"calls", Json::array()}, {"truncated", false}};
  engine.state().calls.for_each_in_progress([&](const Call& call) {
    if (json["calls"].size() == control_limits::max_listed) {
      json["truncated"] = true;
      return;
    }
    json["calls"].push_back(progress_json(call, engine.clock_offset()));
  });
  exchange.respond(json_response(200, json));
}

bool has_identity(const Registration& registration, std::string_view user) {
  const auto has = [&](Fingerprint name) { return registration.has_user(name, false); };
  return registration.user.view() == user || has(fingerprint(user)) ||
         any_wildcard(registration.wildcard_sizes, user, has);
}

void get_registrations(const Exchange& exchange) {
  const auto address = Address::parse(exchange.argument);
  const std::vector<std::string> users = spellings_of_number(exchange.argument);
  if (!address && users.empty()) {
    exchange.respond(
        error_response(400, fmt::format("\"{}\" is not an IP address or a phone number", exchange.argument)));
    return;
  }
  LiveEngine& engine = *exchange.node.engine;
  Json json;
  json["registrations"] = Json::array();
  const Registrations& table = engine.state().registrations;
  const auto has_number = [&](const Registration& each) {
    return std::ranges::any_of(users, [&](const std::string& user) { return has_identity(each, user); });
  };
  for (const Registration& each :
       address ? table.at(*address, engine.now()) : table.find_all(engine.now(), has_number)) {
    json["registrations"].push_back(registration_json(shifted(each, engine.clock_offset())));
  }
  exchange.respond(json_response(200, json));
}

void post_reload(const Exchange& exchange) { exchange.node.policies.reload(report_policy(exchange, 422)); }
void post_rollback(const Exchange& exchange) { exchange.node.policies.roll_back(report_policy(exchange, 409)); }

void put_mode(const Exchange& exchange) {
  const auto given = exchange.body.find("mode");
  const auto mode = given != exchange.body.end() && given->is_string()
                        ? parse_name<Mode>(given->get_ref<const std::string&>())
                        : std::nullopt;
  if (!mode) {
    exchange.respond(error_response(400, "mode must be enforce, observe or bypass"));
  } else if (*mode == Mode::enforce && exchange.node.config.settings.is_mirror()) {
    exchange.respond(error_response(409, "nothing can be enforced on a mirror port; start with a core port"));
  } else {
    exchange.node.engine->set_mode(*mode);
    exchange.node.save_overrides();
    log_notice(fmt::format("mode {}", name(*mode)));
    Json json;
    json["mode"] = name(*mode);
    exchange.respond(json_response(200, json));
  }
}

void put_route(const Exchange& exchange) {
  const Json route = exchange.body.value("route", Json{});
  const Json is_on = exchange.body.value("maintenance", Json{});
  if (!route.is_string() || !is_on.is_boolean()) {
    exchange.respond(error_response(400, "route must be a name or a URI, and maintenance true or false"));
    return;
  }
  const auto change = exchange.node.routes.set_maintenance(route.get<std::string>(), is_on.get<bool>());
  exchange.node.save_overrides();
  Json json;
  json["routes"] = routes_json(exchange.node);
  if (change == RouteKeeper::Change::no_such_route) {
    json["error"] = fmt::format("no route has the name or the URI \"{}\"", route.get<std::string>());
  } else if (change == RouteKeeper::Change::busy) {
    json["error"] = "the route's state could not be written; try again";
  }
  constexpr std::array statuses{200U, 404U, 503U};
  exchange.respond(json_response(statuses[static_cast<size_t>(change)], json));
}

// 0 if it is there and not a number from 1 to `highest`.
uint64_t bounded_field(const Json& body, const char* key, uint64_t fallback, uint64_t highest) {
  const auto field = body.find(key);
  if (field == body.end()) {
    return fallback;
  }
  return field->is_number_unsigned() && field->get<uint64_t>() <= highest ? field->get<uint64_t>() : 0;
}

void post_trace(const Exchange& exchange) {
  using namespace control_limits;
  const uint64_t count = bounded_field(exchange.body, "count", default_trace_count, max_listed);
  const uint64_t seconds = bounded_field(exchange.body, "timeout", default_trace_seconds, max_trace_seconds);
  const auto report = [count, respond = exchange.respond](const std::vector<VerdictEvent>& events) {
    Json json;
    json["decisions"] = Json::array();
    for (const VerdictEvent& event : events) {
      json["decisions"].push_back(event_json(event));
    }
    json["timed_out"] = events.size() < count;
    respond(json_response(200, json));
  };
  if (count == 0 || seconds == 0) {
    exchange.respond(error_response(
        400, fmt::format("count must be from 1 to {}, and timeout from 1 to {}", max_listed, max_trace_seconds)));
  } else if (!exchange.node.tracer.begin(count, std::chrono::seconds{seconds}, report)) {
    exchange.respond(error_response(429, "too many traces are running; wait for one to end"));
  }
}

HttpResponse drain_response(Node& node, std::string_view error) {
  Json json = drain_json(*node.engine);
  if (!error.empty()) {
    json["error"] = error;
  }
  return json_response(error.empty() ? 200 : 409, json);
}

void post_drain(const Exchange& exchange) {
  using namespace control_limits;
  const uint64_t seconds = bounded_field(exchange.body, "timeout", default_drain_seconds, max_drain_seconds);
  const auto report = [&node = exchange.node, respond = exchange.respond](Drain::Result result) {
    constexpr auto errors = words("",
                                  "not every TCP connection is known to be in step, and those listed would break if "
                                  "the node left the wire; the drain goes on until it is undone",
                                  "the drain was undone");
    respond(drain_response(node, errors[static_cast<size_t>(result)]));
  };
  if (seconds == 0) {
    exchange.respond(error_response(400, fmt::format("timeout must be from 1 to {}", max_drain_seconds)));
  } else if (!exchange.node.drain.begin(std::chrono::seconds{seconds}, report)) {
    exchange.respond(error_response(429, "too many callers are waiting for the drain"));
  }
}

void delete_drain(const Exchange& exchange) {
  exchange.node.drain.undo();
  exchange.respond(drain_response(exchange.node, ""));
}

struct ControlRoute {
  std::string_view method;
  std::string_view path;  // One that ends in / takes an argument.
  void (*serve)(const Exchange&);
};

constexpr auto control_routes = std::to_array<ControlRoute>({
    {"GET", "/v1/status", get_status},
    {"GET", "/v1/counters", get_counters},
    {"GET", "/v1/calls", get_calls},
    {"GET", "/v1/registrations/", get_registrations},
    {"POST", "/v1/reload", post_reload},
    {"POST", "/v1/rollback", post_rollback},
    {"PUT", "/v1/mode", put_mode},
    {"PUT", "/v1/route", put_route},
    {"POST", "/v1/trace", post_trace},
    {"POST", "/v1/drain", post_drain},
    {"DELETE", "/v1/drain", delete_drain},
});

}  // namespace

void serve_control(Node& node, const HttpRequest& request, const HttpServer::Respond& respond) {
  const ControlRoute* route = nullptr;
  std::string methods;
  for (const ControlRoute& each : control_routes) {
    if (each.path.ends_with('/') ? request.path.starts_with(each.path) : request.path == each.path) {
      methods += fmt::format("{}{}", methods.empty() ? "" : " or ", each.method);
      route = each.method == request.method ? &each : route;
    }
  }
  const Json body = request.body.empty() ? Json::object() : Json::parse(request.body, nullptr, false);
  if (methods.empty()) {
    respond(error_response(404, "there is no such route; try GET /v1/status"));
  } else if (route == nullptr) {
    respond(error_response(405, "this route takes " + methods));
  } else if (!body.is_object()) {
    respond(error_response(400, "the body is not a JSON object"));
  } else {
    route->serve({node, after(request.path, route->path.size()), body, respond});
  }
}

}  // namespace sosgate
