// The way into the rules. They are right for any message, over any transport and in both placements, so whoever keeps a
// message from them only saves work.
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

void apply_rules(SessionContext& context, const sip::Message& message, Envelope envelope, MessageEditor& editor);

}  // namespace sosgate
