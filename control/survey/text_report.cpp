#include <fmt/format.h>

#include "classifier/policy/diagnostic.h"
#include "control/survey/findings.h"
#include "control/survey/reports.h"
#include "control/survey/starter_files.h"

namespace sosgate::survey {
namespace {

// Breaks a sentence at its spaces.
std::string as_list_item(const Finding& finding) {
  constexpr size_t width = 110;
  const std::string sentence = printable(finding.text);
  std::string text = finding.needs_attention ? "  ! " : "  - ";
  std::string_view rest = sentence;
  for (size_t end = 0; rest.size() > width && (end = rest.rfind(' ', width)) != npos; rest = after(rest, end + 1)) {
    text += fmt::format("{}\n    ", before(rest, end));
  }
  return text + std::string{rest} + "\n";
}

template <class Row, class Describe>
std::string text_section(std::string_view heading, const std::vector<Row>& rows, Describe describe) {
  constexpr size_t most_rows = 25;
  std::string text = rows.empty() ? "" : fmt::format("\n{}:\n", heading);
  for (const Row& row : std::span{rows}.first(std::min(rows.size(), most_rows))) {
    text += fmt::format("  {}\n", printable(describe(row)));
  }
  if (rows.size() > most_rows) {
    text += fmt::format("  and {} more, which --json lists\n", with_commas(rows.size() - most_rows));
  }
  return text;
}

}  // namespace

std::string text_report(const Survey& survey, Identities identities) {
  std::string text = describe_extent(survey) + ".\n\nFindings:\n";
  for (const Finding& finding : findings_of(survey)) {
    text += as_list_item(finding);
  }
  text += text_section(
      "Emergency calls that phones did not recognise", survey.undetected_calls(), [&](const LoggedCall* call) {
        return fmt::format("{} {} dialled {}, country {}: {}; sosgate would {}{}", date_and_time(call->started),
                           describe_caller(*call, identities), describe_dialled(*call),
                           country_or_unknown(call->country), what_the_network_did(*call), what_sosgate_would_do(*call),
                           identities == Identities::shown ? "; Call-ID " + call->call_id : "");
      });
  text += text_section("Short numbers on no list", survey.calls.unlisted_numbers(), [](const UnlistedNumber& each) {
    return fmt::format("{:<7}{:<8}{}: {}", each.number, country_or_unknown(each.country), counted(each.calls, "call"),
                       how_calls_ended(each));
  });
  text += text_section("Hops", survey.wire.hops(), [&](const Hop& hop) {
    return fmt::format("{} -> {} over {}: {}", describe_sender(hop, identities), describe_receiver(hop, identities),
                       name(hop.transport), counted(hop.requests, "request"));
  });
  return text + fmt::format("\n# ---- sosgate.toml ----\n{}\n# ---- policy.toml ----\n{}",
                            starter_configuration(survey), starter_policy(survey));
}

}  // namespace sosgate::survey
