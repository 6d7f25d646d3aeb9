#include "control/node/node.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>

#include "control/io/log.h"
#include "control/node/connection_store_path.h"
#include "control/node/control_api.h"
#include "control/node/metrics.h"
#include "control/state/saved_calls.h"
#include "control/state/saved_registrations.h"
#include "dataplane/tcp/state/connection_store.h"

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

// The store of edited connections goes in the first place that takes it; the last is private memory.
std::unique_ptr<LiveEngine> open_engine(const Config& config, const StateDirectory& state,
                                        const std::shared_ptr<const Policy>& policy, Mode mode) {
  Settings settings = config.settings;
  settings.copy_messages = config.hep.has_value();
  settings.connection_store_path = connection_store_path(settings, state.path());
  settings.connection_working_path = connection_working_path(settings, state.path());
  const std::string in_shared_memory = connection_store_path(settings, std::nullopt);
  while (true) {
    try {
      return std::make_unique<LiveEngine>(settings, policy, mode);
    } catch (const UnusableConnectionStore& error) {
      if (settings.connection_store_path.empty()) {
        throw;
      }
      if (error.path == std::exchange(settings.connection_working_path, "")) {
        log_warning(fmt::format("{}; a slow disk under the state directory can delay frames", error.what()));
        continue;
      }
      settings.connection_store_path = settings.connection_store_path == in_shared_memory ? "" : in_shared_memory;
      log_warning(fmt::format("{}; {}", error.what(),
                              settings.connection_store_path.empty()
                                  ? "edited TCP connections will not survive a restart"
                                  : "using " + in_shared_memory));
    }
  }
}

template <class Part, class Given, class... More>
std::unique_ptr<Part> make_if(const std::optional<Given>& given, More&... more) {
  return given ? std::make_unique<Part>(*given, more...) : nullptr;
}

template <class Table, class... More>
std::unique_ptr<TableStore> open_store(const StateDirectory& state, LiveEngine& engine, More&&... more) {
  auto table = std::make_unique<Table>(engine, std::forward<More>(more)...);
  const auto path = state.file(table->traits().format.table);
  return path ? std::make_unique<TableStore>(*path, std::move(table), engine) : nullptr;
}

}  // namespace

Node::Node(Config given)
    : config(std::move(given)),
      state(config.state_directory),
      first_overrides(Overrides::load(config, state)),
      policies(config, state, first_overrides.withdrawn_policy),
      metrics_server(listen_at(config.metrics, config.metrics.where.value_or(HostPort{}).text(), "--metrics")),
      control_server(open_control(config.control)),
      etcd(make_if<EtcdWatch>(config.etcd)),
      audit(make_if<AuditLog>(config.audit.file, config.audit.pseudonym_key_file)),
      hep(make_if<HepExport>(config.hep)),
      engine(open_engine(config, state, policies.first_policy(), first_overrides.mode)),
      call_metrics(*policies.first_policy()),
      registration_store(open_store<SavedRegistrations>(state, *engine)),
      call_store(
          open_store<SavedCalls>(state, *engine, static_cast<Observer&>(*this), [this] { write_out_records(); })),
      progress(*engine),
      drain(*engine),
      advice(*engine, policies),
      routes(*engine, policies.first_policy(), first_overrides.maintenance) {
  for (const std::string& warning : engine->warnings()) {
    log_warning(warning);
  }
  if (engine->connection_store().may_be_outdated()) {
    log_warning(
        "the last process did not stop cleanly, and its file in /dev/shm is not at hand; "
        "a TCP connection that it edited after its last save may stall or be reset");
  }
}

Node::~Node() { stop_threads(); }

void Node::start(std::function<void(const std::string&)> fail) {
  engine->start();
  progress.sample();
  start_housekeeping(std::move(fail));
  routes.start();
  policies.start([this](std::shared_ptr<const Policy> policy) {
    const std::lock_guard lock{policy_and_events_};
    routes.set_policy(policy);
    call_metrics.set_policy(*policy);
    engine->set_policy(std::move(policy));
    save_overrides();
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

void Node::start_saving() {
  if (state.path()) {
    registration_store->start();
    call_store->start();
  }
}

void Node::start_housekeeping(std::function<void(const std::string&)> fail) {
  using namespace std::chrono_literals;
  links_.every(100ms, [this, give_up = std::move(fail)] {
    const std::lock_guard lock{ports_};
    const PortReport report = engine->supervise_ports();
    std::ranges::for_each(report.notices, log_notice);
    std::ranges::for_each(report.warnings, log_warning);
    if (report.failure) {
      give_up(*report.failure);
    }
  });
  sync_.every(1s, [this, last = std::error_code{}]() mutable {
    const std::error_code error = engine->connection_store().sync();
    if (std::exchange(last, error) != error && error) {
      log_warning(fmt::format("edited TCP connections are not saved: {}", error.message()));
    }
    state.sync();
  });
  housekeeping_.every(50ms, [this] { drain.finish_due(); });
  housekeeping_.every(1s, [this] { advice.log_new(); });
  if (audit) {
    housekeeping_.every(1s, [this] { log_answered_calls(); });
  }
  for (EventLoop* loop : {&links_, &sync_, &housekeeping_}) {
    loop->start();
  }
}

void Node::deliver_events() {
  const std::lock_guard lock{policy_and_events_};
  engine->drain(*this);
}

void Node::write_out_records() {
  if (audit) {
    deliver_events();
    audit->flush();
  }
}

// A record comes only with the BYE, and until then a report would take the caller for one who did not get through.
void Node::log_answered_calls() {
  const Time until = engine->now() - std::chrono::seconds{5};
  engine->state().calls.for_each_in_progress([&](const Call& call) {
    if (call.phase == Call::Phase::answered && call.changed > answers_logged_until_ && call.changed <= until) {
      audit->write_progress(call, engine->clock_offset());
    }
  });
  answers_logged_until_ = until;
}

void Node::collect_events() {
  deliver_events();
  progress.sample();
  tracer.finish_due();
}

void Node::stop() {
  links_.stop();
  {
    const std::scoped_lock lock{policy_and_events_, ports_};
    engine->stop(*this);
    engine->end_calls(std::nullopt, *this);
  }
  if (state.path()) {
    call_store->stop();
    registration_store->stop();
  }
  stop_threads();
  if (!call_store || !call_store->is_saving()) {
    engine->end_calls(Outcome::unknown, *this);
  } else if (audit) {
    engine->state().calls.for_each_in_progress(
        [this](const Call& call) { audit->write_progress(call, engine->clock_offset()); });
  }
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
  if (call_store) {
    call_store->stop_thread();
  }
  policies.stop();
  routes.stop();
  for (EventLoop* loop : {&links_, &sync_, &housekeeping_}) {
    loop->stop();
  }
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
  const std::vector<PortStatus> all = ports();
  // The cause is named before its effect.
  for (const bool held_down : {false, true}) {
    for (const PortStatus& port : all) {
      if (!port.link_up && port.held_down == held_down) {
        return fmt::format("port {} has no link", port.name);
      }
    }
  }
  return "";
}

bool Node::is_saving_state() const {
  return state.path() && registration_store->is_saving() && call_store->is_saving();
}

void Node::save_overrides() {
  sync_.post([this] {
    Overrides overrides{engine->mode(), {}, policies.status().withdrawn_hash};
    for (const RouteReport& each : routes.report()) {
      if (each.state.status() == RouteStatus::maintenance) {
        overrides.maintenance.emplace(each.route->name.view());
      }
    }
    overrides.save(config, state);
  });
}

void Node::verdict(const VerdictEvent& event) {
  tracer.note(event);
  if (audit) {
    audit->write(event);
  }
}

void Node::call_ended(const CallRecord& record) {
  call_metrics.add(record);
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
