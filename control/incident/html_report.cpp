#include "control/incident/reports.h"
#include "control/incident/sections.h"
#include "control/page/page.h"
#include "control/page/time_chart.h"

namespace sosgate::incident {
namespace {

Markup outcomes_chart(const Incident& incident) {
  // The failures stand on the axis, where they can be compared.
  constexpr std::array order{CallResult::failed,     CallResult::abandoned, CallResult::unknown,
                             CallResult::redirected, CallResult::misdial,   CallResult::answered};
  std::vector<TimeChart::Series> series;
  series.reserve(order.size());
  for (const CallResult result : order) {
    series.push_back({name(result), name(result)});
  }
  TimeChart chart{incident.calls.front()->time, incident.calls.back()->time, series};
  for (const Attempt* call : incident.calls) {
    chart.add(call->time, static_cast<size_t>(std::ranges::find(order, call->result()) - order.begin()));
  }
  return Markup{}.add(R"(<div class="wide">{}{}</div>)", chart.figure(), chart.legend());
}

Markup section_markup(const Section& section) {
  // A page of this size still opens at once.
  const size_t most_rows = section.is_of_people() ? 5000 : 100;
  Markup markup;
  markup.add("<h2>{}</h2>", section.title);
  if (!section.note.empty()) {
    markup.add(R"(<p class="faint">{}</p>)", section.note);
  }
  return markup.add("{}", table_markup(section.table(most_rows)));
}

}  // namespace

std::string html_report(const Incident& incident) {
  Markup body;
  body.add(R"(<h1>Who did not get through</h1><ul id="findings">)");
  bool needs_attention = !incident.unreached.empty();
  for (const std::string& sentence : summary_of(incident)) {
    body.add("<li class=\"{}\">{}</li>\n", std::exchange(needs_attention, false) ? "attention" : "", sentence);
  }
  for (const std::string& warning : incident.warnings) {
    body.add("<li class=\"attention\">The list may be incomplete. {}</li>\n", warning);
  }
  body.add("</ul>\n{}", incident.calls.empty() ? Markup{} : outcomes_chart(incident));
  for (const Section& section : sections_of(incident)) {
    body.add("{}", section.size != 0 ? section_markup(section) : Markup{});
  }
  return whole_page("sosgate report", body);
}

}  // namespace sosgate::incident
