// sosgate ctl: asks a running sosgate over its control socket, and prints the JSON that it answers.
#include <fmt/core.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "cli/options.h"
#include "control/node/config.h"
#include "control/node/control_limits.h"
#include "control/report/identities.h"
#include "control/report/verdict_format.h"
#include "dataplane/common/descriptor.h"

namespace sosgate::cli {
namespace {

using SocketOption = std::shared_ptr<std::optional<std::string>>;

struct CtlArguments {
  SocketOption socket;  // Shared, because it may come before or after the verb.
  std::string method;
  std::string path;
  std::string operand;
  std::string state;
  std::optional<uint64_t> count;
  std::optional<uint64_t> timeout;
  bool undo = false;
};

int send_request(const CtlArguments& arguments, const std::string& path, const std::string& body,
                 uint64_t extra_seconds = 0) {
  const std::string socket = arguments.socket->value_or(Config::default_socket);
  if (const auto listener = parse_control_listener(socket); !listener) {
    throw usage_failure("--control", listener.error());
  }
  const auto response = perform({.method = arguments.method,
                                 .url = "http://localhost/v1/" + path,
                                 .body = body,
                                 .unix_socket = socket,
                                 .timeout = std::chrono::seconds{30 + extra_seconds}});
  if (!response) {
    const std::string cause = access(socket.c_str(), W_OK) != 0 ? cause_of() : response.error();
    throw Failure{printable(fmt::format(
        "{}: {}; check that sosgate runs and that you may write to its socket, or name another with --control", socket,
        cause))};
  }
  const Json answer = Json::parse(response->body, nullptr, false);
  if (!answer.is_object()) {
    throw Failure{printable(fmt::format("{}: HTTP {}: {}", socket, response->status, before(response->body, 200)))};
  }
  fmt::print("{}\n", answer.dump(isatty(STDOUT_FILENO) != 0 ? 2 : -1, ' ', true));
  if (response->status == 200) {
    return exit_done;
  }
  for (const Json& reason : answer.value("reasons", Json::array())) {
    fmt::print(stderr, "{}\n", printable(reason.get<std::string>()));
  }
  throw Failure{printable("sosgate: " + answer.value("error", "refused"))};
}

int run_plain_verb(const CtlArguments& arguments) { return send_request(arguments, arguments.path, ""); }

int run_mode(const CtlArguments& arguments) {
  const auto mode = parse_name<Mode>(arguments.operand);
  if (!mode) {
    throw usage_failure("mode", fmt::format("\"{}\" is not one of enforce, observe, bypass", arguments.operand));
  }
  return send_request(arguments, arguments.path, fmt::format(R"({{"mode":"{}"}})", name(*mode)));
}

int run_route(const CtlArguments& arguments) {
  const bool is_out = is_word(arguments.state, "out");
  if (!is_out && !is_word(arguments.state, "in")) {
    throw usage_failure("state", fmt::format("\"{}\" is not one of out, in", arguments.state));
  }
  return send_request(arguments, arguments.path, to_line(Json{{"route", arguments.operand}, {"maintenance", is_out}}));
}

int run_registration(const CtlArguments& arguments) {
  const auto address = Address::parse(arguments.operand);
  const std::vector<std::string> users = spellings_of_number(arguments.operand);
  if (!address && users.empty()) {
    throw usage_failure("registration",
                        fmt::format("\"{}\" is not an IP address or a phone number; give the phone's address without a "
                                    "port, or its number as in +491550000001",
                                    arguments.operand));
  }
  return send_request(
      arguments, fmt::format("registrations/{}", address ? address->text().view() : std::string_view{users.front()}),
      "");
}

int run_trace(const CtlArguments& arguments) {
  const uint64_t count = arguments.count.value_or(control_limits::default_trace_count);
  const uint64_t seconds = arguments.timeout.value_or(control_limits::default_trace_seconds);
  return send_request(arguments, arguments.path, fmt::format(R"({{"count":{},"timeout":{}}})", count, seconds),
                      seconds);
}

int run_drain(const CtlArguments& arguments) {
  if (arguments.undo) {
    return run_plain_verb({arguments.socket, "DELETE", arguments.path});
  }
  const uint64_t seconds = arguments.timeout.value_or(control_limits::default_drain_seconds);
  return send_request(arguments, arguments.path, fmt::format(R"({{"timeout":{}}})", seconds), seconds);
}

}  // namespace

void declare_ctl(Command& root) {
  const auto socket = std::make_shared<SocketOption::element_type>();
  const std::string socket_help = std::string{"The node's socket; by default "} + Config::default_socket;
  Command ctl = root.add("ctl", "Inspect or steer a running sosgate");
  ctl.argument("--control", "SOCKET", *socket, socket_help);
  ctl.needs_subcommand();

  const auto add_verb = [&](const std::string& verb, const std::string& method, const std::string& help,
                            int (*body)(const CtlArguments&) = run_plain_verb) {
    Command command = ctl.add(verb, help);
    CtlArguments& arguments = command.runs(body);
    arguments = {socket, method, verb};
    command.argument("--control", "SOCKET", *socket, socket_help);
    return std::pair<Command, CtlArguments&>{command, arguments};
  };
  add_verb("status", "GET", "Show the mode, policy, routes, ports, workers and tables");
  add_verb("counters", "GET", "Show every counter");
  add_verb("reload", "POST", "Load the policy again; a bad one is refused");
  add_verb("rollback", "POST", "Go back to the policy that was in force before this one");
  add_verb("calls", "GET", "List the emergency calls in progress");

  auto [mode, of_mode] = add_verb("mode", "PUT", "Set the mode until the next start", run_mode);
  mode.argument("mode", "MODE", of_mode.operand, "enforce, observe or bypass");

  auto [route, of_route] = add_verb(
      "route", "PUT", "Take a route out for maintenance until the next start, or put it in service", run_route);
  route.argument("route", "ROUTE", of_route.operand, "Its name, or a URI for all routes that have it");
  route.argument("state", "STATE", of_route.state, "out or in");

  auto [registration, of_registration] =
      add_verb("registration", "GET", "Show the registrations at an address, or of a number", run_registration);
  registration.argument("phone", "PHONE", of_registration.operand,
                        "Its IP address, or its number with the country code");

  auto [trace, of_trace] = add_verb("trace", "POST", "Wait for the next decisions, and show them", run_trace);
  trace.number("count", of_trace.count, 1, control_limits::max_listed, "How many; 10 by default");
  trace.number("--timeout", of_trace.timeout, 1, control_limits::max_trace_seconds,
               "Seconds after which fewer will do; 30 by default");

  auto [drain, of_drain] = add_verb(
      "drain", "POST", "Stop the edits that shift TCP streams, and wait until the node can leave the wire", run_drain);
  drain.number("--timeout", of_drain.timeout, 1, control_limits::max_drain_seconds,
               "Seconds after which it fails, and lists the connections that are left; 30 by default");
  drain.flag("--undo", of_drain.undo, "End the drain, and edit again");
  drain.exclusive("--timeout", "--undo");
}

}  // namespace sosgate::cli
