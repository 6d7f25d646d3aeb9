// sosgate report: from audit logs or captures, who did not get through, and where and when calls failed.
#include <fmt/core.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/options.h"
#include "cli/page_file.h"
#include "control/incident/reports.h"
#include "control/report/event_format.h"

namespace sosgate::cli {
namespace {

struct ReportArguments {
  std::vector<std::string> files;
  std::optional<std::string> policy;
  std::optional<std::string> from;
  std::optional<std::string> to;
  std::optional<std::string> caller;
  bool json = false;
  bool csv = false;
  std::optional<std::string> html;
};

Time time_option(std::string_view option, const std::optional<std::string>& text, Time otherwise) {
  const auto time = text ? parse_time(trim(*text)) : otherwise;
  if (!time) {
    throw usage_failure(option,
                        fmt::format("\"{}\" is not a time; write 2027-01-15, or \"2027-01-15 02:30\" in UTC, or "
                                    "2027-01-15T03:30:00+01:00",
                                    text.value_or("")));
  }
  return *time;
}

int run_report(const ReportArguments& arguments) {
  const incident::Selection selection{time_option("--from", arguments.from, Time::min()),
                                      time_option("--to", arguments.to, never), arguments.caller};
  if (selection.to <= selection.from) {
    throw usage_failure("--to", "it is not after --from; a date alone is the start of that day");
  }
  const auto policy = arguments.policy ? policy_or_fail(arguments.policy) : nullptr;
  const PageFile page{arguments.html, arguments.files, arguments.policy, true};
  const incident::Incident found{arguments.files, policy, selection};
  for (const std::string& warning : found.warnings) {
    fmt::print(stderr, "warning: {}\n", printable(warning));
  }
  if (arguments.html) {
    page.write(html_report(found));
  }
  keep_private(STDOUT_FILENO);
  (arguments.json ? incident::print_json : arguments.csv ? incident::print_csv : incident::print_text)(found, stdout);
  return exit_done;
}

}  // namespace

void declare_report(Command& root) {
  Command command = root.add("report", "Tell from audit logs or captures who did not get through, and what failed");
  auto& arguments = command.runs(run_report);
  command.argument("file", "FILE", arguments.files,
                   "Audit logs of any nodes, or captures, compressed or not; - is an audit log on standard input");
  command.argument("--policy", "FILE", arguments.policy,
                   "The policy that judges captures, and names the areas of logged calls that have none");
  command.argument("--from", "TIME", arguments.from, "Leave out calls before this, as in \"2027-01-15 02:30\", in UTC");
  command.argument("--to", "TIME", arguments.to, "Leave out calls from this on; a later answer still counts");
  command.argument("--caller", "ID", arguments.caller,
                   "Show one person's calls, by number, IMSI, IMEI, URI, pseudonym or Call-ID");
  command.flag("--json", arguments.json, "Print one JSON object, with every row");
  command.flag("--csv", arguments.csv, "Print who never got through, for a spreadsheet");
  command.exclusive("--json", "--csv");
  command.argument("--html", "FILE", arguments.html, "Also write a page, with a chart of outcomes over time");
}

}  // namespace sosgate::cli
