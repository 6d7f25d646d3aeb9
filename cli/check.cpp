// sosgate check: validates a policy, and shows what it does to calls.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "classifier/offline/checks/coverage.h"
#include "classifier/offline/checks/diff.h"
#include "classifier/offline/checks/probe.h"
#include "classifier/offline/checks/samples.h"
#include "classifier/offline/checks/warnings.h"
#include "cli/commands.h"
#include "cli/node_options.h"
#include "cli/options.h"
#include "cli/story_format.h"

namespace sosgate::cli {
namespace {

struct CheckArguments {
  std::optional<std::string> policy;
  std::optional<std::string> config;
  bool coverage = false;
  HandsetOptions handset;
  std::optional<std::string> diff;
  bool json = false;
};

// What sosgate does with the first INVITE; empty if the phone sends none.
std::string_view first_action(const handset::Story& story) {
  for (const auto& decided : story.decisions) {
    if (decided) {
      return name(decided->verdict.action);
    }
  }
  return "";
}

Json coverage_json(const checks::CoverageRow& row) {
  const handset::Recognition& recognition = row.story.journey.recognition;
  Json json;
  json["partner"] = text_or_null(row.partner);
  json["roaming"] = name(row.roaming);
  json["plmn"] = text_or_null(row.plmn ? row.plmn.text() : "");
  json["country"] = text_or_null(row.country.code());
  json["number"] = text_or_null(row.number.view());
  json["pattern"] = text_or_null(row.pattern);
  json["recognised"] = recognition.recognised();
  json["list"] = text_or_null(recognition.recognised() ? name(recognition.list) : "");
  json["action"] = text_or_null(first_action(row.story));
  json["tried_as_dialled"] = std::ranges::any_of(
      row.story.decisions, [](const auto& decided) { return decided && decided->verdict.is_doubtful(); });
  json["attempts"] = row.story.journey.steps.size();
  json["outcome"] = text_or_null(row.number.empty() ? "" : name(row.story.outcome));
  json["urn"] = text_or_null(row.story.reached.view());
  return json;
}

// The rows are printed as they come, so the columns are as wide as they can have to be.
class CoverageTable {
 public:
  explicit CoverageTable(const Policy& policy) {
    for (const Operator& partner : policy.operators.partners()) {
      partner_width_ = std::max(partner_width_, printable(checks::title_of(partner)).size());
    }
    for (const NumberEntry& entry : policy.numbers.own_entries()) {
      for (const DialString& number : checks::numbers_of(entry)) {
        number_width_ = std::max(number_width_, number.view().size());
      }
    }
    print({"PARTNER", "ROAMING", "PLMN", "NUMBER", "RECOGNISED", "ACTION", "OUTCOME"});
  }

  void operator()(const checks::CoverageRow& row) const {
    const auto cell = [](std::string_view text) { return text.empty() ? "-" : printable(text); };
    const handset::Recognition& recognition = row.story.journey.recognition;
    const std::string pattern = row.pattern.empty() ? "" : fmt::format(" (for the pattern {})", printable(row.pattern));
    print({cell(row.partner), cell(name(row.roaming)), row.plmn ? row.plmn.text() : cell(row.country.code()),
           cell(row.number.view()), recognition.recognised() ? fmt::format("yes, {}", name(recognition.list)) : "no",
           cell(first_action(row.story)),
           (row.number.empty() ? "not tried: no number was found" : outcome_text(row.story)) + pattern});
  }

 private:
  void print(const std::array<std::string, 7>& cells) const {
    const auto& [partner, roaming, plmn, number, recognised, action, outcome] = cells;
    fmt::print("{:<{}}  {:<8}  {:<7}  {:<{}}  {:<14}  {:<6}  {}\n", partner, partner_width_, roaming, plmn, number,
               number_width_, recognised, action, outcome);
  }

  size_t partner_width_ = std::string_view{"PARTNER"}.size();
  size_t number_width_ = std::string_view{"NUMBER"}.size();
};

void print_change_json(const checks::Change& change) {
  const auto treatment = [](const checks::Treatment& each) {
    return Json{{"emergency", !each.urn.empty() && !each.is_doubtful},
                {"action", name(each.action)},
                {"urn", text_or_null(each.urn.view())},
                {"keeps_request_uri", each.keeps_request_uri},
                {"tried_as_dialled", each.is_doubtful},
                {"routes", each.routes}};
  };
  for (const checks::CallGroup& calls : change.calls) {
    Json json{{"dialled", change.dialled}, {"old", treatment(change.before)}, {"new", treatment(change.after)}};
    for (size_t aspect = 0; aspect < calls.size(); ++aspect) {
      json[std::string{names(checks::Aspect{})[aspect]}] = calls[aspect];
    }
    fmt::print("{}\n", to_line(json));
  }
}

void print_change(const checks::Change& change) {
  const auto treatment = [](const checks::Treatment& each) {
    return fmt::format("{} ({}{}{}{}{})", name(each.action), each.is_doubtful ? "tried as dialled, may be " : "",
                       each.urn.empty() ? "not an emergency" : each.urn.view(),
                       each.keeps_request_uri ? ", Request-URI kept" : "", each.routes.empty() ? "" : ", to ",
                       fmt::join(each.routes, " or "));
  };
  fmt::print("{}: {} -> {}\n", change.dialled, treatment(change.before), treatment(change.after));
  for (const auto& [access, registration, request, caller] : change.calls) {
    fmt::print("  {}: {} on {}, registration {}\n", fmt::join(caller, ", "), fmt::join(request, "/"),
               fmt::join(access, "/"), fmt::join(registration, "/"));
  }
}

void show_diff(const CheckArguments& arguments, const Policy& old_policy, const Policy& new_policy) {
  print_diagnostics(checks::warnings_about(new_policy));
  const std::vector<checks::Change> changes = checks::changes_between(old_policy, new_policy);
  std::ranges::for_each(changes, arguments.json ? print_change_json : print_change);
  if (changes.empty() && !arguments.json) {
    fmt::print("no call changes its verdict\n");
  }
}

void show_coverage(const CheckArguments& arguments, const Policy& policy) {
  const handset::Profile phone = arguments.handset.load();
  const auto print_json = [](const checks::CoverageRow& row) { fmt::print("{}\n", to_line(coverage_json(row))); };
  checks::for_each_coverage_row(policy, phone, arguments.json ? checks::TakeRow{print_json} : CoverageTable{policy});
}

// Validates the configuration, if there is one. Its policy is then the argument, if there is one.
Config config_to_check(const CheckArguments& arguments) {
  if (!arguments.config && !arguments.policy) {
    throw usage_failure("check", "name a policy, or a configuration with --config");
  }
  Config config = arguments.config ? config_or_fail(*arguments.config) : Config{};
  if (arguments.config && !arguments.json) {
    fmt::print("{}: ok\n", printable(*arguments.config));
  }
  if (arguments.policy) {
    config.policy = arguments.policy;
  }
  return config;
}

int run_check(const CheckArguments& arguments) {
  if (!arguments.coverage && (arguments.handset.profile || arguments.handset.access)) {
    throw usage_failure("--handset and --access", "they describe the phone for --coverage; add that");
  }
  const Config config = config_to_check(arguments);
  const auto policy = policy_or_fail(config.policy, config.default_placement());
  if (arguments.diff) {
    show_diff(arguments, *policy, *policy_or_fail(arguments.diff, config.default_placement()));
    return exit_done;
  }
  const Diagnostics warnings = checks::warnings_about(*policy);
  print_diagnostics(warnings);
  const size_t numbers = policy->numbers.own_entries().size();
  const size_t partners = policy->operators.partners().size();
  if (arguments.coverage) {
    show_coverage(arguments, *policy);
  } else if (arguments.json) {
    fmt::print("{}\n", to_line({{"numbers", numbers},
                                {"partners", partners},
                                {"rules", policy->rules.size()},
                                {"expectations", policy->expectations_met},
                                {"warnings", warnings.size()}}));
  } else {
    fmt::print("{}: ok: {} number entries, {} partners, {} rules{}\n", config.policy.value_or("(built-in policy)"),
               numbers, partners, policy->rules.size(),
               policy->expectations_met == 0 ? "" : fmt::format(", {} expectations met", policy->expectations_met));
  }
  return exit_done;
}

}  // namespace

void declare_check(Command& root) {
  Command command = root.add("check", "Validate a policy, run its [[expect]] entries, and warn of likely mistakes");
  auto& arguments = command.runs(run_check);
  command.argument("policy", "FILE", arguments.policy, "The policy; with --config, by default the one that it names");
  command.argument("--config", "FILE", arguments.config, "Also validate these start-up settings");
  command.flag("--coverage", arguments.coverage, "Print what becomes of each number, at home and abroad");
  arguments.handset.declare(command);
  command.argument("--diff", "NEW", arguments.diff, "List the calls whose verdict is different under this policy");
  command.exclusive("--coverage", "--diff");
  command.flag("--json", arguments.json, "Print one JSON object for each line");
}

}  // namespace sosgate::cli
