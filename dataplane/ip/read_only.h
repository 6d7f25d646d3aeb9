// Shows the inspector a message that cannot be edited, such as a copy in HEP or a message over SCTP.
#pragma once

#include "classifier/sip/framer.h"
#include "dataplane/context/worker_context.h"

namespace sosgate {

inline void read_only(WorkerContext& context, std::string_view text, const Envelope& envelope) {
  const Inspection inspection = context.inspector.inspection_of_whole(text, envelope);
  context.counters.add(Counter::sip_messages, inspection != Inspection::not_sip ? 1 : 0);
  if (inspection > Inspection::none) {
    ReadOnlyEditor editor;
    context.inspector.handle(text, envelope, editor);
  }
}

// For a message of which a capture has only the start. A line that is cut off could be misread, so it is left out.
inline void read_opening(WorkerContext& context, std::string_view opening, const Envelope& envelope) {
  if (sip::opens_message(opening) || sip::has_known_opening(opening)) {
    context.counters.add(Counter::partly_captured);
    read_only(context, before(opening, opening.rfind('\n') + 1), envelope);
  }
}

}  // namespace sosgate
