// What has just failed a caller, and what it dialled, for the choice of its redial's route.
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

// That of the call's caller; an empty one if there is none.
CallerHistory history_of(const SessionContext& context, const Call& call);
void store_history(SessionContext& context, const Call& call, CallerHistory history);

bool has_failed(const CallerHistory& history, uint64_t destination);
void remember_failure(SessionContext& context, const Call& call, uint64_t destination);
// What had been silent for long, or had failed one branch, has worked after all.
void forget_failure(SessionContext& context, const Call& call, uint64_t destination);

// The caller has had our 380, and may need its digits again.
void remember_dialled(SessionContext& context, const Call& call);

}  // namespace sosgate
