#include "control/io/event_loop.h"

#include <pthread.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <list>
#include <thread>

#include "control/io/log.h"

namespace sosgate {

namespace asio = boost::asio;

struct EventLoop::Parts {
  // Both wait again before they run their task, so that one that throws is not the last.
  struct Repeater {
    void wait() {
      timer.expires_after(interval);
      timer.async_wait([this](boost::system::error_code /*error*/) {
        wait();
        task();
      });
    }
    asio::steady_timer timer;
    std::chrono::milliseconds interval;
    Task task;
  };
  struct Catcher {
    Catcher(asio::io_context& io, int signal, Task action) : signals(io, signal), task(std::move(action)) {}
    void wait() {
      signals.async_wait([this](boost::system::error_code /*error*/, int /*signal*/) {
        wait();
        task();
      });
    }
    asio::signal_set signals;
    Task task;
  };

  std::string name;
  asio::io_context context{1};
  std::list<Repeater> repeaters;
  std::list<Catcher> catchers;
  std::thread thread;
};

EventLoop::EventLoop(std::string name) : parts_(std::make_unique<Parts>()) { parts_->name = std::move(name); }
EventLoop::~EventLoop() { stop(); }

void EventLoop::start() {
  parts_->thread = std::thread{&EventLoop::run, this};
  pthread_setname_np(parts_->thread.native_handle(), parts_->name.c_str());
}

void EventLoop::run() {
  const auto keep_running = asio::make_work_guard(parts_->context);
  while (!parts_->context.stopped()) {
    try {
      parts_->context.run();
    } catch (const std::exception& error) {
      log_warning(parts_->name + ": " + error.what());
    }
  }
}

void EventLoop::stop() {
  parts_->context.stop();
  if (parts_->thread.joinable()) {
    parts_->thread.join();
  }
}

void EventLoop::post(Task task) { asio::post(parts_->context, std::move(task)); }

void EventLoop::every(std::chrono::milliseconds interval, Task task) {
  parts_->repeaters.push_back({asio::steady_timer{parts_->context}, interval, std::move(task)});
  parts_->repeaters.back().wait();
}

void EventLoop::on_signal(int signal, Task task) {
  parts_->catchers.emplace_back(parts_->context, signal, std::move(task)).wait();
}

asio::io_context& EventLoop::context() { return parts_->context; }

}  // namespace sosgate
