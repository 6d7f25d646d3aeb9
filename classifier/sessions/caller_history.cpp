#include "classifier/sessions/caller_history.h"

namespace sosgate {
namespace {

// A redial may be anonymous or have another identity, and a P-CSCF may hide the device. A route that takes no texts may
// well take calls, so the two have histories of their own.
template <class Visit>
void for_each_history_key(const Call& call, Visit visit) {
  const bool is_nameless = call.user == 0 && call.instance == 0;
  for (const Fingerprint name : {is_nameless ? call.contact : call.user, call.instance}) {
    if (name != 0) {
      visit(hash_words(name, call.is_invite ? 1 : 0));
    }
  }
}

}  // namespace

CallerHistory history_of(const SessionContext& context, const Call& call) {
  CallerHistory newest;
  for_each_history_key(call, [&](uint64_t key) {
    const CallerHistory each = context.routing.callers.find(key, to_seconds(context.now));
    if (each.changed > newest.changed) {
      newest = each;
    }
  });
  return newest;
}

void store_history(SessionContext& context, const Call& call, CallerHistory history) {
  history.changed = context.now;
  for_each_history_key(call, [&](uint64_t key) {
    history.key = key;
    const bool is_stored =
        context.routing.callers.update(key, to_seconds(context.now), [&](CallerHistory& stored) { stored = history; });
    context.counters.add(Counter::state_busy, is_stored ? 0 : 1);
  });
}

bool has_failed(const CallerHistory& history, uint64_t destination) {
  return is_among(static_cast<ShortFingerprint>(destination), history.failed);
}

void remember_failure(SessionContext& context, const Call& call, uint64_t destination) {
  CallerHistory history = history_of(context, call);
  if (!has_failed(history, destination)) {
    history.failed.push_back(static_cast<ShortFingerprint>(destination));
  }
  store_history(context, call, history);
}

void forget_failure(SessionContext& context, const Call& call, uint64_t destination) {
  CallerHistory history = history_of(context, call);
  if (has_failed(history, destination)) {
    history.failed.erase(static_cast<ShortFingerprint>(destination));
    store_history(context, call, history);
  }
}

void remember_dialled(SessionContext& context, const Call& call) {
  const Verdict& verdict = call.record.verdict;
  // The core has just said that it does not know a number that was in doubt.
  if (!call.dialled.empty() && verdict.doubt == Doubt::none) {
    CallerHistory history = history_of(context, call);
    history.urn = short_fingerprint(verdict.urn.view());
    history.number = verdict.number;
    history.request_uri = call.dialled;
    store_history(context, call, history);
  }
}

}  // namespace sosgate
