#include "control/node/node.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>

#include "control/io/log.h"
#include "control/ledger_path.h"
#include "control/node/control_api.h"
#include "control/node/metrics.h"

namespace sosgate {
namespace {

template <class Where>
std::unique_ptr<HttpServer> listen_at(const Listener<Where>& listener, const std::string& place,
                                      std::string_view option) {
  try {
    return listener.where ? std::make_unique<HttpServer>(*listener.where) : nullptr;
  } catch (const std::runtime_error& error) {
    const std::string text =
        fmt::format("cannot listen on {}: {}; choose another place with {}", place, error.what(), option);
    if (!listener.is_default) {
      throw std::runtime_error(printable(text));
    }
    log_warning(text + "; going on without it");
    return nullptr;
  }
}

std::unique_ptr<HttpServer> open_control(const Listener<std::string>& listener) {
  if (listener.where == Config::default_socket) {
    mkdir(std::filesystem::path{Config::default_socket}.parent_path().c_str(), 0755);
  }
  return listen_at(listener, listener.where.value_or(""), "--control");
}

// The ledger of edited connections goes in the first place that takes it; the last is private memory.
std::unique_ptr<LiveEngine> open_engine(const Config& config, const StateDirectory& state,
                                        const std::shared_ptr<const Policy>& policy) {
  Settings settings = config.settings;
  settings.copy_messages = config.hep.has_value();
  settings.ledger_path = ledger_path(settings, state.path());
  const std::string in_shared_memory = ledger_path(settings, std::nullopt);
  while (true) {
    try {
      return std::make_unique<LiveEngine>(settings, policy, config.mode);
    } catch (const UnusableLedger& error) {
      if (settings.ledger_path.empty()) {
        throw;
      }
      settings.ledger_path = settings.ledger_path == in_shared_memory ? "" : in_shared_memory;
      log_warning(fmt::format("{}; {}", error.what(),
                              settings.ledger_path.empty() ? "edited TCP connections will not survive a restart"
                                                           : "using " + in_shared_memory));
    }
  }
}

template <class Part, class Given, class... More>
std::unique_ptr<Part> make_if(const std::optional<Given>& given, More&... more) {
  return given ? std::make_unique<Part>(*given, more...) : nullptr;
}

}  // namespace

Node::Node(Config given)
    : config(std::move(given)),
      state(config.state_directory),
      policies(config, state),
      metrics_server(listen_at(config.metrics, config.metrics.where.value_or(HostPort{}).text(), "--metrics")),
      control_server(open_control(config.control)),
      etcd(make_if<EtcdWatch>(config.etcd)),
      audit(make_if<AuditLog>(config.audit.file, config.audit.pseudonym_key_file)),
      hep(make_if<HepExport>(config.hep)),
      engine(open_engine(config, state, policies.first_policy())),
      store(make_if<RegistrationStore>(state.file("registrations"), *engine)),
      progress(*engine) {}

Node::~Node() { stop_threads(); }

void Node::start() {
  engine->start();
  progress.sample();
  if (store) {
    store->start();
  }
  policies.start([this](std::shared_ptr<const Policy> policy) {
    const std::lock_guard lock{policy_and_events_};
    engine->set_policy(std::move(policy));
  });
  if (etcd) {
    etcd->start([this](std::optional<std::string> value) { policies.offer(std::move(value)); });
  }
  if (metrics_server) {
    metrics_server->start([this](const HttpRequest& request, const HttpServer::Respond& respond) {
      respond(serve_metrics(*this, request));
    });
  }
  if (control_server) {
    control_server->start([this](const HttpRequest& request, const HttpServer::Respond& respond) {
      serve_control(*this, request, respond);
    });
  }
}

void Node::drain() {
  {
    const std::lock_guard lock{policy_and_events_};
    engine->drain(*this);
  }
  progress.sample();
  tracer.finish_due();
}

void Node::stop() {
  {
    const std::scoped_lock lock{policy_and_events_, ports_};
    engine->stop(*this);
  }
  if (store) {
    store->stop();
  }
  stop_threads();
}

// They call into each other, so all end before any is destroyed.
void Node::stop_threads() {
  for (HttpServer* server : {metrics_server.get(), control_server.get()}) {
    if (server != nullptr) {
      server->stop();
    }
  }
  if (etcd) {
    etcd->stop();
  }
  policies.stop();
}

std::vector<PortStatus> Node::ports() const {
  const std::lock_guard lock{ports_};
  return engine->port_status();
}

std::vector<TableFill> Node::tables() const {
  const Settings& settings = engine->settings();
  const auto over_workers = [&](Tally WorkerStatus::* tally) {
    size_t sum = 0;
    for (size_t index = 0; index < settings.workers; ++index) {
      sum += (engine->worker_status(index).*tally).value();
    }
    return sum;
  };
  const Limits& limits = settings.limits;
  return {
      {"registrations", engine->state().registrations.count(engine->now()), limits.registrations},
      {"calls", engine->state().calls.count(), limits.calls},
      {"connections", over_workers(&WorkerStatus::connections), limits.connections},
      {"busy_connections", over_workers(&WorkerStatus::busy_connections), limits.busy_connections * settings.workers},
      {"datagrams", over_workers(&WorkerStatus::datagrams), limits.datagrams * settings.workers},
  };
}

std::string Node::impediment() const {
  if (!progress.are_all_moving()) {
    return "a worker has stalled";
  }
  for (const PortStatus& port : ports()) {
    if (!port.link_up) {
      return fmt::format("port {} has no link", port.name);
    }
  }
  return "";
}

void Node::verdict(const VerdictEvent& event) {
  tracer.note(event);
  if (audit) {
    audit->write(event);
  }
}

void Node::call_ended(const CallRecord& record) {
  if (audit) {
    audit->write(record);
  }
}

void Node::message(Time time, const Envelope& envelope, std::string_view text) {
  if (hep) {
    hep->send(time, envelope, text);
  }
}

}  // namespace sosgate
