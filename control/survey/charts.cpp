#include "control/survey/charts.h"

#include "control/survey/ranking.h"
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

struct Period {
  uint64_t seconds;
  std::string_view name;
};

Period period_for(uint64_t span) {
  constexpr uint64_t most_bars = 48;
  constexpr uint64_t day = 86400;
  constexpr auto periods = std::to_array<Period>({{1, "second"},
                                                  {10, "10 seconds"},
                                                  {60, "minute"},
                                                  {300, "5 minutes"},
                                                  {900, "15 minutes"},
                                                  {3600, "hour"},
                                                  {6 * 3600, "6 hours"},
                                                  {day, "day"},
                                                  {7 * day, "week"},
                                                  {100 * day, "100 days"},
                                                  {2000 * day, "2,000 days"}});
  return *std::find_if(periods.begin(), periods.end() - 1,
                       [&](const Period& each) { return span / each.seconds < most_bars; });
}

// The least even number of the kind 2, 4, 6, 8, 10, 20, ... that has room for every bar.
uint64_t axis_top(const std::vector<Bar>& bars) {
  const uint64_t highest = std::max<uint64_t>(std::ranges::max(bars, {}, &Bar::total).total(), 1);
  uint64_t step = 2;
  while (step * 5 < highest) {
    step *= 10;
  }
  return (highest + step - 1) / step * step;
}

// A single call stays visible beside thousands.
double length_of(uint64_t count, uint64_t top, double room) {
  return count == 0 ? 0 : std::max(1.0, room * static_cast<double>(count) / static_cast<double>(top));
}

}  // namespace

Markup chart_over_time(const Survey& survey) {
  constexpr double left = 66;
  constexpr double width = 486;
  constexpr double baseline = 170;
  constexpr double height = 160;
  const uint64_t last = to_seconds(survey.played.last);
  const Period period = period_for(last - to_seconds(survey.played.first));
  const uint64_t first = to_seconds(survey.played.first) / period.seconds * period.seconds;
  std::vector<Bar> bars;
  for (uint64_t start = first; start <= last; start += period.seconds) {
    bars.push_back({date_and_time(Time{std::chrono::seconds{start}})});
  }
  for (const LoggedCall* call : survey.counted_calls()) {
    bars.at((to_seconds(call->started) - first) / period.seconds).add(*call);
  }

  Markup svg;
  const uint64_t top = axis_top(bars);
  for (const uint64_t level : {uint64_t{0}, top / 2, top}) {
    const double y = baseline - length_of(level, top, height);
    svg.add(R"(<path class="grid" d="M{} {}h{}"/><text class="end faint" x="{}" y="{}">{}</text>)", left, y, width,
            left - 6, y + 4, with_commas(level));
  }
  const double pitch = width / static_cast<double>(bars.size());
  const double thickness = std::min(pitch * 0.8, 48.0);
  for (size_t index = 0; index < bars.size(); ++index) {
    const Bar& bar = bars[index];
    const double x = left + pitch * (static_cast<double>(index) + 0.5) - thickness / 2;
    const double lower = length_of(bar.undetected, top, height);
    const double upper = length_of(bar.recognised, top, height);
    svg.add(R"(<g>{0}<path class="undetected" d="M{1:.1f} {2}h{3:.1f}v-{4:.1f}h-{3:.1f}z"/>)"
            R"(<path class="recognised" d="M{1:.1f} {5:.1f}h{3:.1f}v-{6:.1f}h-{3:.1f}z"/></g>)",
            bar.tooltip(), x, baseline, thickness, lower, baseline - lower, upper);
  }
  svg.add(R"(<text class="faint" x="{0}" y="188">{2}</text><text class="end faint" x="{1}" y="188">{3} UTC</text>)",
          left, left + width, bars.front().label,
          date_and_time(Time{std::chrono::seconds{first + bars.size() * period.seconds}}));
  return Markup{}.add(
      R"(<figure id="over-time"><figcaption>Emergency calls per {0}</figcaption>)"
      R"(<svg viewBox="0 0 560 196" role="img" aria-label="Emergency calls per {0}">{1}</svg></figure>)",
      period.name, svg);
}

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

}  // namespace sosgate::survey
