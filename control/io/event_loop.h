// An Asio io_context with one thread. Each job that can be held up has its own, so that it holds up no other.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>

namespace boost::asio {
class io_context;
}

namespace sosgate {

class EventLoop {
 public:
  using Task = std::function<void()>;

  // The name is the thread's, of up to 15 characters.
  explicit EventLoop(std::string name);
  ~EventLoop();

  // Runs tasks on a new thread, or on the caller's until stop(). A task that throws is logged.
  void start();
  void run();
  // Waits for the task in hand if another thread has it, and drops those that wait.
  void stop();

  // From any thread.
  void post(Task task);
  // These two are for setting up, before the loop runs.
  void every(std::chrono::milliseconds interval, Task task);
  void on_signal(int signal, Task task);

  boost::asio::io_context& context();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sosgate
