#include "cli/command.h"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cstdio>

#include "library/files.h"

namespace sosgate::cli {
namespace {

bool is_positional(const std::string& name) { return !name.starts_with('-'); }

}  // namespace

Command Command::add(const std::string& name, const std::string& description) {
  return {*app_.add_subcommand(name, description), status_};
}

void Command::flag(const std::string& name, bool& target, const std::string& help) {
  app_.add_flag_callback(name, [&target] { target = true; }, help);
}

void Command::argument(const std::string& name, const std::string& kind, std::string& target, const std::string& help) {
  app_.add_option(name, target, help)->type_name(kind)->required();
}

void Command::argument(const std::string& name, const std::string& kind, std::optional<std::string>& target,
                       const std::string& help) {
  app_.add_option_function<std::string>(
          name, [&target](const std::string& value) { target = value; }, help)
      ->type_name(kind);
}

void Command::argument(const std::string& name, const std::string& kind, std::vector<std::string>& target,
                       const std::string& help) {
  // An option takes one value each time that it is given, so that it does not swallow a positional argument.
  app_.add_option(name, target, help)
      ->type_name(kind)
      ->required(is_positional(name))
      ->allow_extra_args(is_positional(name));
}

void Command::number(const std::string& name, std::optional<uint64_t>& target, uint64_t lowest, uint64_t highest,
                     const std::string& help) {
  const auto take = [=, &target](const std::string& text) {
    target = parse_number<uint64_t>(text);
    if (!target || *target < lowest || *target > highest) {
      throw CLI::ValidationError(name, fmt::format("expected a whole number from {} to {}", lowest, highest));
    }
  };
  app_.add_option_function<std::string>(name, take, help)->type_name("N");
}

void Command::exclusive(const std::string& name, const std::string& other) { app_.get_option(name)->excludes(other); }

void Command::needs_subcommand() { app_.require_subcommand(1); }

void Command::on_chosen(std::function<int()> body) {
  app_.callback([&status = status_, run = std::move(body)] { status = run(); });
}

int run_command_line(int argc, char** argv, void (*declare)(Command&)) {
  int status = exit_done;
  try {
    CLI::App app{"Finds emergency calls on an IMS wire, and answers 380 or marks them by policy.", "sosgate"};
    app.set_version_flag("--version", "sosgate " SOSGATE_VERSION);
    Command root{app, status};
    root.needs_subcommand();
    declare(root);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? exit_done : exit_usage;
    }
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      throw std::runtime_error("the output could not be written");
    }
  } catch (const Failure& failure) {
    fmt::print(stderr, "{}\n", failure.what());
    return failure.status;
  } catch (const std::exception& error) {
    fmt::print(stderr, "sosgate: {}\n", error.what());
    return exit_failure;
  }
  return status;
}

Failure failure_from(const Diagnostics& faults) { return Failure{text_of(faults)}; }

std::shared_ptr<const Policy> policy_or_fail(const std::optional<std::string>& path, Placement placement) {
  const auto policy = load_policy_file(path, placement);
  if (!policy) {
    throw failure_from(policy.error());
  }
  return *policy;
}

}  // namespace sosgate::cli
