#include "control/node/config.h"

#include <fmt/core.h>
#include <sched.h>

#include <filesystem>
#include <tuple>

#include "classifier/base/text_file.h"
#include "classifier/policy/toml_reader.h"
#include "control/io/log.h"
#include "library/files.h"

namespace sosgate {
namespace {

constexpr std::string_view listener_off = "off";

std::optional<std::string> filled_text(const TomlValue& value) {
  auto text = value.text();
  if (text && (text->empty() || text->find('\0') != npos)) {
    value.fail(text->empty() ? "it is empty; give a value, or remove the key" : "it has a NUL character; remove that");
    return std::nullopt;
  }
  return text;
}

template <class T>
auto whole_number(int64_t lowest, int64_t highest) {
  return [=](const TomlValue& value) {
    const auto number = value.integer(lowest, highest);
    return number ? std::optional{static_cast<T>(*number)} : std::nullopt;
  };
}

std::optional<Prefix> prefix_from(const TomlValue& value) {
  const auto text = value.text();
  const auto prefix = text ? Prefix::parse(*text) : std::nullopt;
  if (text && !prefix) {
    value.fail(fmt::format("\"{}\" is not an address or a prefix, like \"198.51.100.0/24\"", *text));
  }
  return prefix;
}

std::optional<HostPort> collector_from(const TomlValue& value) {
  const auto text = value.text();
  auto collector = text ? HostPort::parse(*text) : std::nullopt;
  if (text && (!collector || collector->port == 0)) {
    value.fail(fmt::format("\"{}\" is not a host and a port, like \"homer.example:9060\"", *text));
  }
  return collector;
}

std::optional<std::string> endpoint_from(const TomlValue& value) {
  auto url = value.text();
  if (!url) {
    return url;
  }
  if (url->ends_with('/')) {
    url->pop_back();
  }
  const bool has_scheme = url->starts_with("http://") || url->starts_with("https://");
  if (!has_scheme || !HostPort::parse(after(*url, url->find("//") + 2))) {
    value.fail("expected a scheme, a host and a port, like \"https://etcd.example:2379\"");
  }
  return url;
}

template <class Where, class Parse>
void read_listener(const std::optional<TomlValue>& value, Listener<Where>& listener, Parse parse) {
  if (const auto text = value ? filled_text(*value) : std::nullopt; value && text) {
    if (auto parsed = parse(*text)) {
      listener = std::move(*parsed);
    } else {
      value->fail(parsed.error());
    }
  }
}

class ConfigReader {
 public:
  explicit ConfigReader(const std::string& path) : folder_(std::filesystem::path{path}.parent_path()) {}

  void read(TomlTable& root) {
    root.check_version(Config::format_version);
    root.get("mode", config.mode);
    config.policy = path_at(root, "policy");
    config.state_directory = path_at(root, "state_dir");
    const auto section = [&](std::string_view key, void (ConfigReader::*reader)(TomlTable&)) {
      root.table(key, [this, reader](TomlTable& table) { (this->*reader)(table); });
    };
    section("ports", &ConfigReader::read_ports);
    section("workers", &ConfigReader::read_workers);
    section("sip", &ConfigReader::read_sip);
    section("tcp", &ConfigReader::read_tcp);
    section("answer_rate", &ConfigReader::read_answer_rate);
    section("limits", &ConfigReader::read_limits);
    section("metrics", &ConfigReader::read_metrics);
    section("control", &ConfigReader::read_control);
    section("audit", &ConfigReader::read_audit);
    section("hep", &ConfigReader::read_hep);
    section("etcd", &ConfigReader::read_etcd);
  }

  Config config;

 private:
  std::string resolve(const std::string& path) const {
    return path == "-" || path == listener_off ? path : (folder_ / path).string();
  }

  std::optional<std::string> path_at(TomlTable& table, std::string_view key) const {
    const auto value = table.find(key);
    const auto text = value ? filled_text(*value) : std::nullopt;
    return text ? std::optional{resolve(*text)} : std::nullopt;
  }

  // Whoever checks the file may lack the right to read a secret, so only its absence is a fault.
  std::optional<std::string> existing_path_at(TomlTable& table, std::string_view key) const {
    auto path = path_at(table, key);
    std::error_code error;
    if (const auto value = table.find(key); value && path && !std::filesystem::exists(*path, error) && !error) {
      value->fail(fmt::format("{} does not exist; create it, or correct the path", *path));
    }
    return path;
  }

  void read_ports(TomlTable& table) {
    Settings& settings = config.settings;
    table.get("access", settings.access_port, filled_text);
    table.get("core", settings.core_port, filled_text);
    table.get("on", settings.host_interface, filled_text);
    table.get_integer("mtu", settings.mtu, 576, Settings::max_mtu);
    table.get("fail_open", settings.fails_open);
    auto milliseconds = std::chrono::duration_cast<std::chrono::milliseconds>(settings.bypass_after).count();
    table.get_integer("bypass_after_ms", milliseconds, 10, 10'000);
    settings.bypass_after = std::chrono::milliseconds{milliseconds};
    if (settings.is_on_host() && !(settings.access_port + settings.core_port).empty()) {
      table.fail("on takes the place of access and core; remove it, or them");
    }
    if (settings.is_on_host() && !settings.fails_open) {
      table.fail("the host's own traffic always fails open; remove fail_open");
    }
    table.get("links_follow", settings.links_follow);
    if (!settings.core_port.empty() && settings.core_port == settings.access_port) {
      table.fail(fmt::format("access and core are both {}; give two ports", settings.core_port));
    }
  }

  void read_workers(TomlTable& table) {
    Settings& settings = config.settings;
    table.get_list("cpus", settings.cpus, whole_number<unsigned>(0, CPU_SETSIZE - 1));
    settings.workers = std::clamp<size_t>(settings.cpus.size(), 1, Config::max_workers);
    table.get_integer("count", settings.workers, 1, Config::max_workers);
    table.get_list("eal_arguments", settings.eal_arguments, filled_text);
    if (!settings.cpus.empty() && settings.cpus.size() != settings.workers) {
      table.fail(
          fmt::format("{} CPUs are given for {} workers; give one for each", settings.cpus.size(), settings.workers));
    }
    const auto is_repeated = [&](unsigned cpu) { return std::ranges::count(settings.cpus, cpu) > 1; };
    if (const auto cpu = std::ranges::find_if(settings.cpus, is_repeated); cpu != settings.cpus.end()) {
      table.fail(fmt::format("CPU {} is listed twice; a worker needs one to itself", *cpu));
    }
  }

  void read_sip(TomlTable& table) {
    if (const auto ports = table.find("ports")) {
      PortSet& listed = config.settings.sip_ports.emplace();
      for (const TomlValue& each : ports->elements()) {
        const auto text =
            each.is_integer() ? std::to_string(each.integer(INT64_MIN, INT64_MAX).value_or(0)) : each.text();
        if (text && !listed.add(*text)) {
          each.fail(fmt::format("\"{}\" is not {}", *text, PortSet::syntax));
        }
      }
      if (ports->elements().empty()) {
        ports->fail("with no port, no call would be seen; list one, or remove the key for the placement's default");
      }
    }
    table.get_list("core_addresses", config.settings.core_addresses, prefix_from);
  }

  void read_tcp(TomlTable& table) {
    if (const auto settle = table.find("settle")) {
      config.settings.tcp_settle = settle->boolean();
    }
  }

  void read_answer_rate(TomlTable& table) {
    table.get_integer("burst", config.settings.answer_rate.burst, 1, 1'000'000);
    table.get_integer("per_second", config.settings.answer_rate.per_second, 1, 1'000'000);
  }

  void read_limits(TomlTable& table) {
    Limits& limits = config.given_limits;
    table.get_integer("registrations", limits.registrations, 64, 100'000'000);
    table.get_integer("calls", limits.calls, 64, 10'000'000);
    table.get_integer("connections", limits.connections, 64, 100'000'000);
    table.get_integer("datagrams", limits.datagrams, 64, 1'000'000);
    table.get_integer("busy_connections", limits.busy_connections, 64, 1'000'000);
    table.get_integer("held_frames", limits.held_frames, 64, 1'000'000);
  }

  void read_metrics(TomlTable& table) { read_listener(table.find("listen"), config.metrics, parse_metrics_listener); }

  void read_control(TomlTable& table) {
    read_listener(table.find("socket"), config.control,
                  [this](const std::string& path) { return parse_control_listener(resolve(path)); });
  }

  void read_audit(TomlTable& table) {
    table.require("file");
    config.audit = {path_at(table, "file"), existing_path_at(table, "pseudonym_key_file")};
  }

  void read_hep(TomlTable& table) {
    HepConfig& hep = config.hep.emplace();
    table.require("collector");
    table.get("collector", hep.collector, collector_from);
    table.get_integer("capture_id", hep.capture_id, 0, UINT32_MAX);
    hep.password_file = existing_path_at(table, "password_file");
  }

  void read_etcd(TomlTable& table) {
    EtcdConfig& etcd = config.etcd.emplace();
    if (const auto endpoints = table.require("endpoints"); endpoints && endpoints->elements().empty()) {
      endpoints->fail("list at least one, like \"https://etcd.example:2379\"");
    }
    table.get_list("endpoints", etcd.endpoints, endpoint_from);
    table.require("key");
    table.get("key", etcd.key, filled_text);
    table.get("user", etcd.user, filled_text);
    etcd.password_file = existing_path_at(table, "password_file");
    etcd.tls = {existing_path_at(table, "ca_file").value_or(""), existing_path_at(table, "cert_file").value_or(""),
                existing_path_at(table, "key_file").value_or("")};
    if (etcd.user.empty() == etcd.password_file.has_value()) {
      table.fail("user and password_file go together; give both or neither");
    }
    if (etcd.tls.cert_file.empty() != etcd.tls.key_file.empty()) {
      table.fail("cert_file and key_file go together; give both or neither");
    }
    const auto is_plain = [](const std::string& url) { return url.starts_with("http://"); };
    if (!(etcd.tls.ca_file + etcd.tls.cert_file).empty() && std::ranges::any_of(etcd.endpoints, is_plain)) {
      table.fail("an http:// endpoint would not use the certificates; write https://");
    }
  }

  std::filesystem::path folder_;
};

}  // namespace

tl::expected<Config, Diagnostics> load_config(const std::string& path) {
  const auto bytes = read_file(path);
  if (!bytes) {
    return tl::make_unexpected(Diagnostics{{{path, 0}, bytes.error()}});
  }
  ConfigReader reader{path};
  Diagnostics faults;
  TomlTable::read_file(path, *bytes, faults, [&](TomlTable& root) { reader.read(root); });
  if (!faults.empty()) {
    std::ranges::sort(faults, {}, [](const Diagnostic& fault) { return std::tie(fault.origin.line, fault.message); });
    return tl::make_unexpected(std::move(faults));
  }
  reader.config.apply_default_limits();
  return std::move(reader.config);
}

void Config::apply_default_limits() {
  const Limits defaults = settings.is_on_host() ? limits_on_host : Limits{};
  for (const auto limit : {&Limits::registrations, &Limits::calls, &Limits::connections, &Limits::datagrams,
                           &Limits::busy_connections, &Limits::held_frames}) {
    settings.limits.*limit = given_limits.*limit != 0 ? given_limits.*limit : defaults.*limit;
  }
}

tl::expected<Listener<HostPort>, std::string> parse_metrics_listener(std::string_view text) {
  auto address = HostPort::parse_listener(text);
  if (!address && !equal_ignoring_case(text, listener_off)) {
    return tl::make_unexpected(
        fmt::format(R"("{}" is not an IP address and a port, like "127.0.0.1:9380" or "[::]:9380", or "off")", text));
  }
  return Listener<HostPort>{std::move(address)};
}

tl::expected<Listener<std::string>, std::string> parse_control_listener(const std::string& path) {
  if (path.empty() || path.size() > HttpServer::max_socket_path) {
    return tl::make_unexpected(fmt::format("a socket's path has 1 to {} bytes and this one has {}; choose another",
                                           HttpServer::max_socket_path, path.size()));
  }
  return Listener<std::string>{path == listener_off ? std::nullopt : std::optional{path}};
}

std::string read_secret(const std::string& path, size_t min_size) {
  const auto bytes = read_file(path);
  if (!bytes) {
    throw std::runtime_error(printable(fmt::format("{}: {}", path, bytes.error())));
  }
  if (has_byte_order_mark(*bytes)) {
    log_warning(printable(path) + ": its byte-order mark counts as part of the secret; save text as plain UTF-8");
  }
  std::string secret{trim(*bytes)};
  if (secret.size() < min_size) {
    throw std::runtime_error(
        printable(fmt::format("{}: the secret has {} bytes; write one of {} or more", path, secret.size(), min_size)));
  }
  return secret;
}

}  // namespace sosgate
