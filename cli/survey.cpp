// sosgate survey: what a capture says about the wire, its emergency calls, and the numbers that the lists lack.
#include <fmt/core.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/page_file.h"
#include "cli/wire_options.h"
#include "control/survey/reports.h"

namespace sosgate::cli {
namespace {

struct SurveyArguments {
  std::vector<std::string> captures;
  std::optional<std::string> policy;
  bool json = false;
  std::optional<std::string> html;
  bool identities = false;
};

int run_survey(const SurveyArguments& arguments) {
  const auto policy = arguments.policy ? policy_or_fail(arguments.policy) : nullptr;
  CaptureReader reader{arguments.captures};
  const PageFile page{arguments.html, arguments.captures, arguments.policy, arguments.identities};
  const survey::Survey found{reader, policy};
  const survey::Identities identities{arguments.identities};
  if (arguments.html) {
    page.write(html_report(found, identities));
  }
  if (arguments.identities) {
    keep_private(STDOUT_FILENO);
  }
  fmt::print("{}", arguments.json ? json_report(found, identities) : text_report(found, identities));
  return exit_done;
}

}  // namespace

void declare_survey(Command& root) {
  Command command = root.add("survey", "Tell from captures what the wire is, and what sosgate would change on it");
  auto& arguments = command.runs(run_survey);
  declare_captures(command, arguments.captures);
  command.argument("--policy", "FILE", arguments.policy,
                   "The policy; without it, the built-in numbers, and the home network that the traffic shows");
  command.flag("--json", arguments.json, "Print one JSON object, with every call and number");
  command.argument("--html", "FILE", arguments.html, "Also write a page with charts and ladder diagrams");
  command.flag("--identities", arguments.identities, "Show the callers and the phones' addresses unmasked");
}

}  // namespace sosgate::cli
