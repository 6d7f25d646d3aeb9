#include "cli/node_options.h"

namespace sosgate::cli {

Config config_or_fail(const std::string& path) {
  auto config = load_config(path);
  if (!config) {
    throw failure_from(config.error());
  }
  return std::move(*config);
}

void NodeOptions::declare(Command& command) {
  command.argument("--config", "FILE", config, "The start-up settings; options override them");
  command.argument("--access", "PORT", access, "Toward the phones: a PCI address, an interface or a DPDK vdev");
  command.argument("--core", "PORT", core, "Toward the core; without it, --access is a mirror port");
  command.number("--workers", workers, 1, Config::max_workers, "How many; each takes a queue of each port");
}

Config NodeOptions::load() const {
  Config loaded = config ? config_or_fail(*config) : Config{};
  Settings& settings = loaded.settings;
  settings.access_port = access.value_or(settings.access_port);
  settings.core_port = core.value_or(settings.core_port);
  settings.workers = workers.value_or(settings.workers);
  return loaded;
}

}  // namespace sosgate::cli
