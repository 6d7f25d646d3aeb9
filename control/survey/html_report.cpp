#include "control/page/page.h"
#include "control/page/ranking.h"
#include "control/report/event_format.h"
#include "control/survey/charts.h"
#include "control/survey/findings.h"
#include "control/survey/ladder.h"
#include "control/survey/reports.h"
#include "control/survey/starter_files.h"

namespace sosgate::survey {
namespace {

// These keep the page at a few megabytes, which a browser opens at once.
constexpr size_t most_calls_drawn = 1000;
constexpr size_t most_table_rows = 100;

template <class Row, class Cells>
Markup table_of(std::string_view id, const std::vector<std::string_view>& headings, const std::vector<Row>& rows,
                Cells cells_of) {
  PageTable table{.id = id, .headings = headings, .all_rows = rows.size()};
  std::ranges::transform(std::span{rows}.first(std::min(rows.size(), most_table_rows)), std::back_inserter(table.rows),
                         cells_of);
  return table_markup(table);
}

Markup findings_section(const Survey& survey) {
  const std::string_view first = survey.files.front();
  Markup page;
  page.add(R"(<h1>Emergency calls in {}{}</h1><p class="faint">{}</p><h2>Findings</h2><ul id="findings">)",
           first == "-" ? "a capture" : after(first, first.rfind('/') + 1),
           survey.files.size() > 1 ? " and " + counted(survey.files.size() - 1, "more file") : "",
           describe_extent(survey));
  for (const Finding& finding : findings_of(survey)) {
    page.add("<li class=\"{}\">{}</li>\n", finding.needs_attention ? "attention" : "", finding.text);
  }
  return page.add("</ul>\n");
}

Markup numbers_section(const std::vector<UnlistedNumber>& numbers) {
  return Markup{}.add(
      "<h2>Short numbers on no list</h2><p>One that the network redirects, or that keeps failing, may be an emergency "
      "number that the policy lacks.</p>{}",
      table_of("numbers", {"Number", "Caller's country", "Calls", "How they ended"}, numbers,
               [](const UnlistedNumber& each) {
                 return std::vector{each.number, country_or_unknown(each.country), with_commas(each.calls),
                                    how_calls_ended(each)};
               }));
}

bool went_wrong(const LoggedCall& call) {
  return call.outcome == Outcome::failed || call.outcome == Outcome::no_answer;
}

Markup call_entry(const LoggedCall& call, const Survey& survey, Identities identities, bool is_open) {
  Markup entry;
  entry.add(R"(<details{}><summary><span>{}</span><span>{}</span><span>{}{}</span><span>{}</span>)"
            R"(<span class="{}">{}</span><span>{}</span></summary><div>{})",
            is_open ? " open" : "", date_and_time(call.started), describe_caller(call, identities),
            call.is_invite() ? "" : call.method + " ", describe_dialled(call), country_or_unknown(call.country),
            went_wrong(call) ? "bad" : "", what_the_network_did(call), what_sosgate_would_do(call),
            ladder_of(call, survey.wire, identities));
  if (call.messages_left_out != 0) {
    entry.add("<p>Left out: {}.</p>", counted(call.messages_left_out, "later message"));
  }
  return entry.add("<p class=\"faint\">{}{}</p></div></details>\n", verdict_summary(call.verdict.value_or(Verdict{})),
                   identities == Identities::shown ? "; Call-ID " + call.call_id : "");
}

Markup calls_section(const Survey& survey, Identities identities) {
  std::vector<const LoggedCall*> calls = survey.calls.emergency_calls();
  rank(calls, [](const LoggedCall* call) {
    return std::tuple{!call->is_passed_by_rule(), call->is_undetected(), call->outcome == Outcome::failed,
                      went_wrong(*call)};
  });
  Markup page;
  page.add(
      "<h2>Emergency calls</h2><p>Those that phones did not recognise come first, and among them those that failed. "
      "Solid arrows were captured; the dashed one is what sosgate would have sent instead.{}</p>",
      identities == Identities::masked ? " Identities are masked; --identities shows them." : "");
  if (calls.size() > most_calls_drawn) {
    page.add(R"(<p class="left-out">The first {} are drawn. Left out: {}, which the findings and the charts count )"
             "and <code>--json</code> lists.</p>",
             with_commas(most_calls_drawn), counted(calls.size() - most_calls_drawn, "more call"));
    calls.resize(most_calls_drawn);
  }
  page.add(R"(<div class="scroll tall"><div id="calls"><div class="columns"><span>Time (UTC)</span><span>Caller</span>)"
           "<span>Dialled</span><span>Country</span><span>In the network</span><span>sosgate would</span></div>\n");
  for (const LoggedCall* call : calls) {
    page.add("{}", call_entry(*call, survey, identities, call == calls.front()));
  }
  return page.add("</div></div>\n");
}

Markup file_listing(std::string_view name, std::string_view text) {
  Markup listing;
  listing.add("<div><code>{}</code><pre>", name);
  for (size_t end = 0; (end = text.find('\n')) != npos; text = after(text, end + 1)) {
    listing.add("{}\n", before(text, end));
  }
  return listing.add("</pre></div>");
}

Markup wire_section(const Survey& survey, Identities identities) {
  Markup page;
  if (const std::vector<Hop> hops = survey.wire.hops(); !hops.empty()) {
    page.add("<h2>Hops</h2>{}",
             table_of("hops", {"From", "To", "Transport", "Requests outside a dialog"}, hops, [&](const Hop& hop) {
               return std::vector{describe_sender(hop, identities), describe_receiver(hop, identities),
                                  std::string{name(hop.transport)}, with_commas(hop.requests)};
             }));
  }
  return page.add(R"(<h2>Files to start with</h2><div class="pair">{}{}</div>)",
                  file_listing("sosgate.toml", starter_configuration(survey)),
                  file_listing("policy.toml", starter_policy(survey)));
}

}  // namespace

std::string html_report(const Survey& survey, Identities identities) {
  Markup body = findings_section(survey);
  if (!survey.counted_calls().empty()) {
    body.add("<h2>When and where</h2>{}", charts_of(survey));
  }
  if (!survey.calls.unlisted_numbers().empty()) {
    body.add("{}", numbers_section(survey.calls.unlisted_numbers()));
  }
  if (!survey.calls.emergency_calls().empty()) {
    body.add("{}", calls_section(survey, identities));
  }
  body.add("{}", wire_section(survey, identities));
  return whole_page("sosgate survey", body);
}

}  // namespace sosgate::survey
