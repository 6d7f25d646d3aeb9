// A node's start-up settings, and the file that holds them.
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "classifier/policy/diagnostic.h"
#include "control/io/http_client.h"
#include "dataplane/common/settings.h"

namespace sosgate {

// A default that cannot be bound is a warning, and a listener that was asked for is an error.
template <class Where>
struct Listener {
  std::optional<Where> where;  // Nothing if it is off.
  bool is_default = false;
};

struct AuditConfig {
  std::optional<std::string> file;  // "-" is standard output.
  std::optional<std::string> pseudonym_key_file;
};

struct HepConfig {
  HostPort collector;
  uint32_t capture_id = 0;
  std::optional<std::string> password_file;
};

struct EtcdConfig {
  std::vector<std::string> endpoints;
  std::string key;
  std::string user;
  std::optional<std::string> password_file;
  TlsFiles tls;
};

struct Config {
  static constexpr int format_version = 1;
  static constexpr size_t max_workers = 64;
  static constexpr const char* default_socket = "/run/sosgate/control.sock";

  // Sets the limits to those that were given, and the others to the defaults for the ports.
  void apply_default_limits();
  // For a policy that gives none. A host's link to the core is behind its P-CSCF.
  Placement default_placement() const { return settings.is_on_host() ? Placement::mw : Placement::gm; }

  Settings settings;
  Limits given_limits{0, 0, 0, 0, 0, 0};  // 0 where the file has none.
  Mode mode = Mode::enforce;
  bool is_mode_from_flag = false;
  std::optional<std::string> policy;
  std::optional<std::string> state_directory;
  Listener<HostPort> metrics{HostPort{"127.0.0.1", 9380}, true};
  Listener<std::string> control{default_socket, true};
  AuditConfig audit;
  std::optional<HepConfig> hep;
  std::optional<EtcdConfig> etcd;
};

// Opens no port and reads no secret. Paths in the file are relative to its folder.
tl::expected<Config, Diagnostics> load_config(const std::string& path);

// What is wrong with the text, or the listener. Both take "off".
tl::expected<Listener<HostPort>, std::string> parse_metrics_listener(std::string_view text);
tl::expected<Listener<std::string>, std::string> parse_control_listener(const std::string& path);

// The file's contents without white space at the ends. Throws if there are fewer than `min_size` bytes.
std::string read_secret(const std::string& path, size_t min_size = 1);

}  // namespace sosgate
