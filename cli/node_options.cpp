#include "cli/node_options.h"

#include "cli/options.h"

namespace sosgate::cli {

Config config_or_fail(const std::string& path) {
  auto config = load_config(path);
  if (!config) {
    throw failure_from(config.error());
  }
  return std::move(*config);
}

void NodeOptions::declare_ports(Command& command) {
  command.argument("--config", "FILE", config, "The start-up settings; options override them");
  command.argument("--access", "PORT", access, "Toward the phones: a PCI address, an interface or a DPDK vdev");
  command.argument("--core", "PORT", core, "Toward the core; without it, --access is a mirror port");
  command.argument("--on", "IFACE", on,
                   "In place of those two: serve this host, which reaches --core-address by IFACE");
}

void NodeOptions::declare(Command& command) {
  declare_ports(command);
  command.number("--workers", workers, 1, Config::max_workers, "How many; each takes a queue of each port");
}

Config NodeOptions::load() const {
  Config loaded = config ? config_or_fail(*config) : Config{};
  Settings& settings = loaded.settings;
  if (on && (access || core || on->empty())) {
    throw usage_failure("--on", "give it an interface, and leave out --access and --core");
  }
  settings.host_interface = on.value_or(access ? "" : settings.host_interface);
  settings.access_port = on ? "" : access.value_or(settings.access_port);
  settings.core_port = on ? "" : core.value_or(settings.core_port);
  if (settings.is_on_host() && core) {
    throw usage_failure("--core", "the file has ports.on; add --access too, or leave this out");
  }
  loaded.apply_default_limits();
  settings.workers = workers.value_or(settings.workers);
  return loaded;
}

}  // namespace sosgate::cli
