#include "control/node/service.h"

#include <fmt/core.h>
#include <sched.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <csignal>

#include "control/io/log.h"
#include "control/node/node.h"

namespace sosgate {
namespace {

constexpr unsigned seconds_to_stop = 10;

void mask_signals(int how) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int each : {SIGHUP, SIGINT, SIGTERM}) {
    sigaddset(&signals, each);
  }
  pthread_sigmask(how, &signals, nullptr);
}

// Every thread inherits this, and only the workers are then moved to their own CPUs.
void keep_off(const std::vector<unsigned>& worker_cpus) {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    for (const unsigned cpu : worker_cpus) {
      CPU_CLR(cpu, &allowed);
    }
    if (CPU_COUNT(&allowed) != 0) {
      sched_setaffinity(0, sizeof allowed, &allowed);
    }
  }
}

std::string announcement(const Node& node) {
  const auto address = [](const std::unique_ptr<HttpServer>& server) { return server ? server->address() : "off"; };
  return printable(fmt::format("sosgate ready: mode {}, policy {}, metrics {}, control {}", name(node.engine->mode()),
                               node.policies.status().hash, address(node.metrics_server),
                               address(node.control_server)));
}

// It is fed only if every worker has moved since the last time. Trouble in another thread is no reason to stop
// forwarding.
void feed_watchdog(EventLoop& loop, const Engine& engine) {
  uint64_t microseconds = 0;
  if (sd_watchdog_enabled(0, &microseconds) <= 0) {
    return;
  }
  const auto feed = [&engine, seen = std::vector<uint64_t>(engine.settings().workers)]() mutable {
    std::vector<uint64_t> loops(seen.size());
    for (size_t index = 0; index < seen.size(); ++index) {
      loops[index] = engine.worker_status(index).loops.value();
    }
    if (std::ranges::equal(loops, seen, std::not_equal_to{})) {
      seen = loops;
      sd_notify(0, "WATCHDOG=1");
    }
  };
  loop.every(std::chrono::milliseconds{microseconds / 10'000 + 1}, feed);
}

void run_until_signalled(const Config& config) {
  LineWriter output{STDOUT_FILENO};
  EventLoop main{"main"};
  std::optional<std::string> failure;
  Node node{config};
  EventLoop systemd{"systemd"};
  // Workers that sleep share their CPUs, and are too slow to fill their rings of events in the longer time.
  main.every(std::chrono::milliseconds{node.engine->do_workers_sleep() ? 10 : 2}, [&] { node.collect_events(); });
  main.on_signal(SIGHUP, [&] { node.policies.reload(); });
  main.on_signal(SIGINT, [&] { main.stop(); });
  main.on_signal(SIGTERM, [&] { main.stop(); });

  flush_log();
  node.start([&](const std::string& cause) {
    main.post([&, cause] {
      failure = cause;
      main.stop();
    });
  });
  output.write(announcement(node));
  systemd.post([] { sd_notify(0, "READY=1"); });
  feed_watchdog(systemd, *node.engine);
  systemd.start();
  output.flush();  // The audit log may be on standard output too, and comes after that line.
  node.start_saving();

  mask_signals(SIG_UNBLOCK);
  main.run();
  mask_signals(SIG_BLOCK);

  // A stuck disk or worker must not keep the ports from a successor.
  alarm(seconds_to_stop);
  node.stop();
  for (const CounterInfo& info : counter_table) {
    if (const uint64_t count = node.engine->total(info.counter); count != 0) {
      log_notice(fmt::format("{} {}", info.name, count));
    }
  }
  if (failure) {
    throw std::runtime_error(printable(*failure));
  }
  Overrides::remove(node.state);
}

}  // namespace

void run_service(const Config& config) {
  // Signals stay blocked in every thread but this one, so that none interrupts a worker.
  mask_signals(SIG_BLOCK);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  keep_off(config.settings.cpus);
  try {
    run_until_signalled(config);
  } catch (...) {
    flush_log();
    throw;
  }
  flush_log();
}

}  // namespace sosgate
