// Emergency calls over time, as stacked bars in SVG.
#pragma once

#include <vector>

#include "classifier/base/time.h"
#include "control/page/markup.h"

namespace sosgate {

// A bar's length in `room`, of which `top` would fill all. A single call stays visible beside thousands.
double length_of(uint64_t count, uint64_t top, double room);

class TimeChart {
 public:
  struct Series {
    std::string_view style;  // A class of the style sheet.
    std::string_view name;
  };

  // The first series stands on the axis.
  TimeChart(Time first, Time last, std::vector<Series> series);

  void add(Time time, size_t series) { ++bars_.at((to_seconds(time) - start_) / period_.seconds).at(series); }

  Markup figure() const;
  Markup legend() const;

  struct Period {
    uint64_t seconds;
    std::string_view name;
  };

 private:
  std::string label_of(size_t bar) const;

  std::vector<Series> series_;
  Period period_;
  uint64_t start_;
  std::vector<std::vector<uint64_t>> bars_;
};

}  // namespace sosgate
