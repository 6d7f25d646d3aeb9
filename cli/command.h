// How a subcommand declares its arguments. This hides CLI11, which is slow to compile, from every file but one.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "classifier/loader/loader.h"

namespace CLI {
class App;
}

namespace sosgate::cli {

constexpr int exit_done = 0;
constexpr int exit_failure = 1;
constexpr int exit_usage = 2;

// Ends the command with this message and status.
struct Failure : std::runtime_error {
  explicit Failure(const std::string& message, int exit_status = exit_failure)
      : std::runtime_error(message), status(exit_status) {}
  int status;
};

// A name with dashes is an option. One without is a positional argument, which is required unless it is optional<>.
class Command {
 public:
  Command(CLI::App& app, int& status) : app_(app), status_(status) {}

  Command add(const std::string& name, const std::string& description);

  void flag(const std::string& name, bool& target, const std::string& help);
  // `kind` names the value in the help, as in FILE.
  void argument(const std::string& name, const std::string& kind, std::string& target, const std::string& help);
  void argument(const std::string& name, const std::string& kind, std::optional<std::string>& target,
                const std::string& help);
  void argument(const std::string& name, const std::string& kind, std::vector<std::string>& target,
                const std::string& help);
  void number(const std::string& name, std::optional<uint64_t>& target, uint64_t lowest, uint64_t highest,
              const std::string& help);
  void exclusive(const std::string& name, const std::string& other);
  void needs_subcommand();

  // Gives the arguments a home, and runs `body` on them if this command is chosen. `body` returns the exit status.
  template <class Arguments>
  Arguments& runs(int (*body)(const Arguments&)) {
    auto arguments = std::make_shared<Arguments>();
    on_chosen([arguments, body] { return body(*arguments); });
    return *arguments;
  }

 private:
  void on_chosen(std::function<int()> body);

  CLI::App& app_;
  int& status_;
};

// Parses the command line against the commands that `declare` adds, runs the chosen one, and returns the exit status.
int run_command_line(int argc, char** argv, void (*declare)(Command&));

// One line for each fault.
Failure failure_from(const Diagnostics& faults);

// The policy at `path`, or the built-in one. Throws Failure with every fault.
std::shared_ptr<const Policy> policy_or_fail(const std::optional<std::string>& path,
                                             Placement placement = Placement::gm);

}  // namespace sosgate::cli
