// sosgate-load: the load generator's command line.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdio>

#include "bench/load/request.h"
#include "bench/traffic/population.h"

namespace sosgate::bench {
namespace {

// One template for every number keeps CLI11's build time down.
template <class Number>
CLI::Option* add_number(CLI::App& app, const std::string& name, Number& target, double lowest, double highest,
                        const std::string& help) {
  const auto take = [=, &target](const std::string& text) {
    const auto value = parse_number<Number>(text);
    if (!value || std::isnan(*value) || static_cast<double>(*value) < lowest || static_cast<double>(*value) > highest) {
      throw CLI::ValidationError(name, fmt::format("expected a number from {} to {}", lowest, highest));
    }
    target = *value;
  };
  return app.add_option_function<std::string>(name, take, help)
      ->type_name("N")
      ->default_str(target != 0 ? std::to_string(static_cast<uint64_t>(target)) : "");
}

CLI::Option* add_flag(CLI::App& app, const std::string& name, bool& target, const std::string& help) {
  return app.add_flag_callback(name, [&target] { target = true; }, help);
}

void declare_mix(CLI::App& app, Mix& mix) {
  add_number(app, "--seed", mix.seed, 0, 1e18, "The same seed gives the same phones and, in memory, the same traffic");
  add_number(app, "--subscribers", mix.subscribers, 2, Population::max_subscribers, "How many phones there are");
  add_number(app, "--connections", mix.connections, 2, Population::max_subscribers, "How many of them may use TCP");
  add_number(app, "--ipv6", mix.ipv6, 0, 100, "Per cent of the phones; the others are in 10.0.0.0/8");
  add_number(app, "--abroad", mix.abroad, 0, 100, "Per cent of the phones; their emergency calls must get a 380");
  add_number(app, "--registers", mix.registers, 0, 100, "Per cent of the sessions that are registrations");
  add_number(app, "--texts", mix.texts, 0, 100, "Per cent that are a MESSAGE");
  add_number(app, "--non-sip", mix.non_sip, 0, 100, "Per cent that are one small datagram; the rest are calls");
  add_number(app, "--emergency", mix.emergency, 0, 100, "Per cent of the calls");
  add_number(app, "--tcp", mix.tcp, 0, 100, "Per cent of the SIP sessions");
  add_number(app, "--mtu", mix.mtu, 576, 1500, "A smaller one makes more fragments; IPv6 keeps at least 1280");
  add_number(app, "--policy-scale", mix.policy_scale, 1, World::max_scale, "Multiplies the generated policy's lists");
}

void check_mix(Mix& mix) {
  mix.connections = std::min(mix.connections, mix.subscribers);
  if (mix.registers + mix.texts + mix.non_sip > 100) {
    throw CLI::ValidationError("--registers, --texts and --non-sip add up to more than 100; lower one");
  }
  if (mix.is_proxied && (mix.tcp > 0 || mix.non_sip > 0)) {
    throw CLI::ValidationError("--proxy takes SIP over UDP only; add --tcp 0 and leave out --non-sip");
  }
}

int run_command_line(int argc, char** argv) {
  CLI::App app{"Sends handset traffic through sosgate, in memory or between two ports, and checks every message.",
               "sosgate-load"};
  app.footer("Exit status: 0 all outcomes were right, 1 one was wrong or the run failed, 2 wrong usage.");
  Request request;
  CLI::Option* access = app.add_option("--access", request.access_port, "The port cabled to the device's access port");
  CLI::Option* core = app.add_option("--core", request.core_port, "The one cabled to its core port");
  access->type_name("PORT")->needs(core);
  core->type_name("PORT")->needs(access);
  app.add_option("--policy", request.policy, "In memory, run this policy; the expected outcomes stay the same")
      ->type_name("FILE")
      ->excludes(access);
  bool prints_policy = false;
  add_flag(app, "--print-policy", prints_policy, "Print the policy that the device needs, and exit");
  add_flag(app, "--proxy", request.mix.is_proxied, "The device is a SIP proxy, and may add headers")->needs(access);
  add_flag(app, "--json", request.json, "Report as one JSON object");
  add_number(app, "--rate", request.rate, 100, 1e8, "Messages a second; in memory it sets the pipeline's clock");
  add_number(app, "--frames", request.frames, 1, 1e15, "Stop after this many frames")
      ->excludes(add_number(app, "--seconds", request.seconds, 0.1, 1e6, "Stop after this long"));
  declare_mix(app, request.mix);
  try {
    app.parse(argc, argv);
    check_mix(request.mix);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (prints_policy) {
    return std::fputs(World{request.mix.policy_scale}.policy_text().c_str(), stdout) >= 0 ? 0 : 1;
  }
  return run_request(request);
}

}  // namespace
}  // namespace sosgate::bench

int main(int argc, char** argv) try {
  return sosgate::bench::run_command_line(argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "sosgate-load: %s\n", error.what());
  return 1;
}
