// The page's bar charts, as SVG. Each bar has the calls that phones did not recognise, and then those that they did.
#pragma once

#include "control/page/markup.h"
#include "control/survey/survey.h"

namespace sosgate::survey {

// Over time, and by country.
Markup charts_of(const Survey& survey);

}  // namespace sosgate::survey
