#include "control/survey/charts.h"

#include "control/page/ranking.h"
#include "control/page/time_chart.h"
#include "control/survey/wording.h"

namespace sosgate::survey {
namespace {

struct Bar {
  std::string label;
  uint64_t undetected = 0;
  uint64_t recognised = 0;

  void add(const LoggedCall& call) { ++(call.is_undetected() ? undetected : recognised); }
  uint64_t total() const { return undetected + recognised; }
  Markup tooltip() const {
    return Markup{}.add("<title>{}: {} not recognised, {} recognised</title>", label, with_commas(undetected),
                        with_commas(recognised));
  }
};

Markup chart_by_country(const Survey& survey) {
  constexpr size_t most_bars = 8;
  constexpr double left = 70;
  constexpr double width = 290;
  std::map<Country, Bar> by_country;
  for (const LoggedCall* call : survey.counted_calls()) {
    by_country[call->country].add(*call);
  }
  std::vector<Bar> bars;
  bars.reserve(by_country.size());
  for (const auto& [country, bar] : by_country) {
    bars.push_back({country_or_unknown(country), bar.undetected, bar.recognised});
  }
  rank(bars, &Bar::total);
  while (bars.size() > most_bars) {
    Bar& rest = bars[most_bars - 1];
    rest = {fmt::format("{} others", by_country.size() - most_bars + 1), rest.undetected + bars.back().undetected,
            rest.recognised + bars.back().recognised};
    bars.pop_back();
  }

  Markup svg;
  const uint64_t top = std::ranges::max(bars, {}, &Bar::total).total();
  for (size_t index = 0; index < bars.size(); ++index) {
    const Bar& bar = bars[index];
    const size_t y = 6 + index * 24;
    const double first = length_of(bar.undetected, top, width);
    const double second = length_of(bar.recognised, top, width);
    svg.add(R"(<g>{}<text class="end" x="{}" y="{}">{}</text>)", bar.tooltip(), left - 8, y + 13, bar.label);
    svg.add(R"(<path class="undetected" d="M{0} {1}h{2:.1f}v17h-{2:.1f}z"/>)"
            R"(<path class="recognised" d="M{3:.1f} {1}h{4:.1f}v17h-{4:.1f}z"/>)",
            left, y, first, left + first, second);
    svg.add(R"(<text class="faint" x="{:.1f}" y="{}">{}</text></g>)", left + first + second + 6, y + 13,
            with_commas(bar.total()));
  }
  return Markup{}.add(R"(<figure id="by-country"><figcaption>By the caller's country</figcaption>)"
                      R"(<svg viewBox="0 0 420 196" role="img" aria-label="Calls by country">{}</svg></figure>)",
                      svg);
}

}  // namespace

Markup charts_of(const Survey& survey) {
  TimeChart over_time{survey.played.first,
                      survey.played.last,
                      {{"undetected", "not recognised by the phone"}, {"recognised", "recognised"}}};
  for (const LoggedCall* call : survey.counted_calls()) {
    over_time.add(call->started, call->is_undetected() ? 0 : 1);
  }
  return Markup{}.add(R"(<div class="pair">{}{}</div>{})", over_time.figure(), chart_by_country(survey),
                      over_time.legend());
}

}  // namespace sosgate::survey
