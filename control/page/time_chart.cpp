#include "control/page/time_chart.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "control/page/numbers_in_words.h"

namespace sosgate {
namespace {

TimeChart::Period period_for(uint64_t span) {
  constexpr uint64_t most_bars = 48;
  constexpr uint64_t day = 86400;
  constexpr auto periods = std::to_array<TimeChart::Period>({{1, "second"},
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
                       [&](const TimeChart::Period& each) { return span / each.seconds < most_bars; });
}

// The least even number of the kind 2, 4, 6, 8, 10, 20, ... that has room for every bar.
uint64_t axis_top(const std::vector<std::vector<uint64_t>>& bars) {
  uint64_t highest = 1;
  for (const std::vector<uint64_t>& bar : bars) {
    highest = std::max(highest, std::reduce(bar.begin(), bar.end()));
  }
  uint64_t step = 2;
  while (step * 5 < highest) {
    step *= 10;
  }
  return (highest + step - 1) / step * step;
}

}  // namespace

double length_of(uint64_t count, uint64_t top, double room) {
  return count == 0 ? 0 : std::max(1.0, room * static_cast<double>(count) / static_cast<double>(top));
}

TimeChart::TimeChart(Time first, Time last, std::vector<Series> series)
    : series_(std::move(series)),
      period_(period_for(to_seconds(last) - to_seconds(first))),
      start_(to_seconds(first) / period_.seconds * period_.seconds),
      bars_((to_seconds(last) - start_) / period_.seconds + 1, std::vector<uint64_t>(series_.size())) {}

std::string TimeChart::label_of(size_t bar) const {
  return date_and_time(Time{std::chrono::seconds{start_ + bar * period_.seconds}});
}

Markup TimeChart::figure() const {
  constexpr double left = 66;
  constexpr double width = 486;
  constexpr double baseline = 170;
  constexpr double height = 156;
  Markup svg;
  const uint64_t top = axis_top(bars_);
  for (const uint64_t level : {uint64_t{0}, top / 2, top}) {
    const double y = baseline - length_of(level, top, height);
    svg.add(R"(<path class="grid" d="M{} {}h{}"/><text class="end faint" x="{}" y="{}">{}</text>)", left, y, width,
            left - 6, y + 4, with_commas(level));
  }
  const double pitch = width / static_cast<double>(bars_.size());
  const double thickness = std::min(pitch * 0.8, 48.0);
  for (size_t index = 0; index < bars_.size(); ++index) {
    const double x = left + pitch * (static_cast<double>(index) + 0.5) - thickness / 2;
    double y = baseline;
    Markup counts;
    Markup parts;
    for (size_t at = 0; at < series_.size(); ++at) {
      const double length = length_of(bars_[index][at], top, height);
      counts.add("{} {} {}", at == 0 ? ":" : ",", with_commas(bars_[index][at]), series_[at].name);
      parts.add(R"(<path class="{0}" d="M{1:.1f} {2:.1f}h{3:.1f}v-{4:.1f}h-{3:.1f}z"/>)", series_[at].style, x,
                std::exchange(y, y - length), thickness, length);
    }
    svg.add("<g><title>{}{}</title>{}</g>", label_of(index), counts, parts);
  }
  svg.add(R"(<text class="faint" x="{0}" y="190">{2}</text><text class="end faint" x="{1}" y="190">{3} UTC</text>)",
          left, left + width, label_of(0), label_of(bars_.size()));
  return Markup{}.add(
      R"(<figure id="over-time"><figcaption>Emergency calls per {0}</figcaption>)"
      R"(<svg viewBox="0 0 560 196" role="img" aria-label="Emergency calls per {0}">{1}</svg></figure>)",
      period_.name, svg);
}

Markup TimeChart::legend() const {
  Markup keys;
  for (const Series& each : series_) {
    keys.add(R"(<span class="legend"><span class="key {}"></span>{}</span>)", each.style, each.name);
  }
  return Markup{}.add(R"(<p class="faint">{}</p>)", keys);
}

}  // namespace sosgate
