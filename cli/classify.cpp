// sosgate classify: the verdict on SIP messages in files.
#include "classifier/decision/classify.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "classifier/base/text_file.h"
#include "cli/commands.h"
#include "control/report/verdict_format.h"
#include "library/files.h"

namespace sosgate::cli {
namespace {

struct ClassifyArguments {
  std::optional<std::string> policy;
  bool json = false;
  bool emit = false;
  std::vector<std::string> files;
};

void print_reason(std::string_view topic, const std::string& text) {
  fmt::print("  {:<9}{}\n", topic, printable(text));
}

std::string describe_location(const Location& location) {
  if (!location.is_known()) {
    return "unknown: no header gives a readable cell id or a country";
  }
  std::string network = location.plmn ? fmt::format(" (PLMN {})", location.plmn.text()) : "";
  if (location.plmn.is_mcc_alone()) {
    network = fmt::format(" (MCC {:03}; the MNC may have two digits or three)", location.plmn.mcc);
  }
  return fmt::format("{}{}, from the {}", location.country ? location.country.code() : "no country", network,
                     name(location.source));
}

void print_words(const std::string& file, const Classification& result, const Policy& policy) {
  const Verdict& verdict = result.verdict;
  const bool unread = result.error && !verdict.emergency;
  fmt::print("{}: {}\n", printable(file),
             unread ? "pass: the message cannot be read" : printable(verdict_summary(verdict)));
  if (result.error) {
    print_reason("error", std::string{name(*result.error)});
  } else if (verdict.is_found()) {
    print_reason("found", verdict.number.empty() ? "the Request-URI is a sos URN" : describe_list(verdict, policy));
    print_reason("place", describe_location(verdict.location));
    print_reason("rule", describe_rule(verdict, policy));
    if (const std::string routing = describe_marking(verdict, policy); !routing.empty()) {
      print_reason("routing", routing);
    }
  } else if (!verdict.number.empty()) {
    print_reason("number", fmt::format("{} is on no list that applies to this phone", verdict.number.view()));
    print_reason("place", describe_location(verdict.location));
  } else {
    print_reason("why", "it is not an initial request to a sos URN or a number");
  }
}

void print_json(const Classification& result) {
  Json json = verdict_json(result.verdict, result.method, result.call_id);
  if (result.error) {
    json["error"] = name(*result.error);
  }
  fmt::print("{}\n", to_line(json));
}

int run_classify(const ClassifyArguments& arguments) {
  const auto policy = policy_or_fail(arguments.policy);
  int status = exit_done;
  for (const std::string& file : arguments.files) {
    const auto text = read_file(file);
    if (!text) {
      fmt::print(stderr, "{}: {}\n", printable(file), text.error());
      status = exit_failure;
      continue;
    }
    const auto message = decode_message(*text);
    if (!message) {
      fmt::print(stderr, "{}:{}: {}\n", printable(file), message.error().line, message.error().cause);
      status = exit_failure;
      continue;
    }
    const Classification result = classify(*message, *policy);
    if (arguments.emit) {
      const std::string& sent = result.verdict.action == Action::pass ? *text : result.message;
      std::fwrite(sent.data(), 1, sent.size(), stdout);
    } else if (arguments.json) {
      print_json(result);
    } else {
      print_words(file, result, *policy);
    }
  }
  return status;
}

}  // namespace

void declare_classify(Command& root) {
  Command command = root.add("classify", "Give the verdict on SIP messages, one in each file");
  auto& arguments = command.runs(run_classify);
  command.argument("--policy", "FILE", arguments.policy, "The policy; without it, the built-in numbers and rules");
  command.flag("--json", arguments.json, "Print one JSON object for each message");
  command.flag("--emit", arguments.emit, "Print the message that would be sent");
  command.exclusive("--json", "--emit");
  command.argument("files", "FILE", arguments.files, "A SIP message; - is standard input");
}

}  // namespace sosgate::cli
