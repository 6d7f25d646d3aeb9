// sosgate check: validates a policy.
#include <fmt/core.h>

#include "cli/commands.h"

namespace sosgate::cli {
namespace {

struct CheckArguments {
  std::string policy;
};

int run_check(const CheckArguments& arguments) {
  const auto policy = policy_or_fail(arguments.policy);
  fmt::print("{}: ok: {} number entries, {} partners, {} rules\n", arguments.policy, policy->numbers.entries().size(),
             policy->operators.partners().size(), policy->rules.size());
  return exit_done;
}

}  // namespace

void declare_check(Command& root) {
  Command command = root.add("check", "Validate a policy");
  auto& arguments = command.runs(run_check);
  command.argument("policy", "FILE", arguments.policy, "The policy");
}

}  // namespace sosgate::cli
