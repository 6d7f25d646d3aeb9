// A call as a ladder diagram in SVG: a column for each host, an arrow for each message, and sosgate's action.
#pragma once

#include "control/page/markup.h"
#include "control/survey/wording.h"

namespace sosgate::survey {

Markup ladder_of(const LoggedCall& call, const WireProfile& wire, Identities identities);

}  // namespace sosgate::survey
