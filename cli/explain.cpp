// sosgate explain: what a phone sends for a number, what sosgate decides, and what the phone does next.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "cli/options.h"
#include "cli/story_format.h"

namespace sosgate::cli {
namespace {

struct ExplainArguments {
  std::string number;
  HandsetOptions handset;
  std::optional<std::string> home;
  std::optional<std::string> serving;
  std::optional<std::string> tac;
  std::optional<std::string> policy;
  bool json = false;
  bool messages = false;
};

DialString number_argument(std::string text) {
  std::erase(text, ' ');
  const auto number = is_word(text, "sos") ? DialString{} : DialString::parse(text);
  if (!number) {
    throw usage_failure("number", fmt::format("\"{}\" is not a number to dial; use 1 to {} digits, *, # or +, or sos "
                                              "for the emergency button",
                                              text, DialString::max_size));
  }
  return *number;
}

int run_explain(const ExplainArguments& arguments) {
  const DialString number = number_argument(arguments.number);
  handset::Profile phone = arguments.handset.load();
  if (arguments.home) {
    phone.has_sim = !is_word(trim(*arguments.home), "none");
    phone.home = phone.has_sim ? plmn_option("--home", *arguments.home) : Plmn{};
    phone.domain.clear();
  }
  if (arguments.serving && is_word(trim(*arguments.serving), "unknown")) {
    phone.gives_location = false;
  } else if (arguments.serving) {
    phone.move_to(plmn_option("--serving", *arguments.serving));
  }
  if (arguments.tac) {
    const auto code = TrackingArea::parse_code(*arguments.tac);
    if (!code) {
      throw usage_failure("--tac",
                          fmt::format("\"{}\" is not a code of up to 6 hex digits, like 00A0", *arguments.tac));
    }
    phone.area_code = *code;
  }
  const auto policy = policy_or_fail(arguments.policy);
  phone = handset::with_defaults(std::move(phone), *policy);

  const handset::Story story = handset::tell(phone, number, *policy);
  fmt::print("{}", arguments.json ? to_line(story_json(phone, number, story, arguments.messages)) + "\n"
                                  : story_text(phone, number, story, arguments.messages, *policy));
  return exit_done;
}

}  // namespace

void declare_explain(Command& root) {
  Command command = root.add("explain", "Tell what becomes of a call to a number, from the phone to the last retry");
  auto& arguments = command.runs(run_explain);
  command.argument("number", "NUMBER", arguments.number, "What the caller dials; sos is the emergency button");
  arguments.handset.declare(command);
  command.argument("--home", "PLMN", arguments.home, "The SIM's network, or none for no SIM; by default the policy's");
  command.argument("--serving", "PLMN", arguments.serving,
                   "The network that the phone is on, or unknown if it names none; by default the policy's");
  command.argument("--tac", "HEX", arguments.tac, "The tracking or location area of its cell; by default 00A1");
  command.argument("--policy", "FILE", arguments.policy, "The policy; without it, the built-in numbers and rules");
  command.flag("--json", arguments.json, "Print one JSON object");
  command.flag("--messages", arguments.messages, "Print the SIP messages too");
}

}  // namespace sosgate::cli
