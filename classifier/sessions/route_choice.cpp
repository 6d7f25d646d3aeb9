#include "classifier/sessions/route_choice.h"

#include "classifier/decision/routing.h"
#include "classifier/decision/service_number.h"
#include "classifier/sessions/route_service.h"
#include "classifier/sessions/transactions.h"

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

// A phone that is not told the service, or does not heed that, redials plain sos.
bool is_redial_of_number(const Verdict& verdict, const CallerHistory& history) {
  return verdict.detected_by == DetectedBy::urn && !history.number.empty() &&
         (verdict.urn.sub_service().empty() || history.urn == short_fingerprint(verdict.urn.view()));
}

RouteState state_of(const SessionContext& context, uint64_t route) {
  return context.routing.routes.find(route, to_seconds(context.now));
}

template <class Change>
void update_route(SessionContext& context, uint64_t route, Change change) {
  context.counters.add(Counter::state_busy,
                       context.routing.routes.update(route, to_seconds(context.now), change) ? 0 : 1);
}

class RouteChoice {
 public:
  RouteChoice(SessionContext& context, const RxMessage& rx, Call& call)
      : context_(context),
        policy_(*context.policy),
        rx_(rx),
        call_(call),
        verdict_(call.record.verdict),
        history_(history_of(context, call)) {
    if (is_redial_of_number(verdict_, history_)) {
      as_dialled_.emplace(verdict_).number = history_.number;
      as_dialled_->detected_by = DetectedBy::number;
    }
  }

  Marking choose() {
    if (first([](const Route& /*each*/) { return true; }) == nullptr) {
      return marking_by_route(nullptr, rx_.message, verdict_, policy_);
    }
    // The last place is for the digits.
    const bool has_room = history_.failed.size() + 1 < history_.failed.capacity;
    const Route* route = first([&](const Route& each) {
      return has_room && !has_failed(history_, each.destination) && (is_in_service(each) || begin_trial(each));
    });
    route = route != nullptr || !has_failed(history_, Marking::by_digits) ? route : start_again();
    return route != nullptr ? marking_by_route(route, rx_.message, verdict_, policy_)
                            : marking_by_digits(digits(), rx_.message, verdict_, policy_);
  }

 private:
  // A redial also has the routes of the number that its caller dialled.
  template <class Test>
  const Route* first(Test test) const {
    return find_route(verdict_, policy_, [&](const Route& each) {
      const auto holds_for = [&](const Verdict& verdict) { return holds(each.when, rx_.message, verdict, policy_); };
      return (holds_for(verdict_) || (as_dialled_ && holds_for(*as_dialled_))) && test(each);
    });
  }

  // The core may not know what a visitor dials, so every other round has the country's own number.
  Dialled digits() const {
    const Dialled dialled = as_dialled_ ? Dialled{history_.number, history_.request_uri.view()}
                                        : Dialled{verdict_.number, rx_.message.start().uri};
    return history_.rounds % 2 == 0 || dialled.number.view() == number_for_service(verdict_, policy_) ? dialled
                                                                                                      : Dialled{};
  }

  RouteStatus status_of(const Route& route) const { return state_of(context_, route.key).status(); }
  bool is_in_service(const Route& route) const { return status_of(route) == RouteStatus::in_service; }

  bool will_be_marked() const { return verdict_.action == Action::mark && rx_.editor.permission() == Permission::edit; }

  // One call at a time, and none whose caller has been failed already.
  bool begin_trial(const Route& route) {
    if (call_.is_invite && history_.failed.size() == 0 &&
        is_due_for_trial(state_of(context_, route.key), context_.now) && will_be_marked()) {
      update_route(context_, route.key, [&](RouteState& state) {
        call_.is_trial = is_due_for_trial(state, context_.now);
        state.held_until = context_.now + policy_.mark.hold_down;
      });
    }
    return call_.is_trial;
  }

  // Everything has failed this caller. If no route is in service, each round takes the next of those that are out.
  const Route* start_again() {
    const Route* route = first([&](const Route& each) { return is_in_service(each); });
    if (route == nullptr) {
      const auto is_out = [&](const Route& each) { return status_of(each) == RouteStatus::out_of_service; };
      uint32_t count = 0;
      first([&](const Route& each) { return (count += is_out(each) ? 1 : 0), false; });
      uint32_t skipped = count != 0 ? history_.rounds % count : 0;
      route = first([&](const Route& each) { return is_out(each) && skipped-- == 0; });
    }
    history_.failed = {};
    ++history_.rounds;
    store_history(context_, call_, history_);
    return route;
  }

  SessionContext& context_;
  const Policy& policy_;
  const RxMessage& rx_;
  Call& call_;
  Verdict& verdict_;
  CallerHistory history_;
  std::optional<Verdict> as_dialled_;
};

void remember_failure(SessionContext& context, const Call& call, uint64_t destination) {
  CallerHistory history = history_of(context, call);
  if (!has_failed(history, destination)) {
    history.failed.push_back(static_cast<ShortFingerprint>(destination));
  }
  store_history(context, call, history);
}

// What had been silent for long, or had failed one branch, has worked after all.
void forget_failure(SessionContext& context, const Call& call, uint64_t destination) {
  CallerHistory history = history_of(context, call);
  if (has_failed(history, destination)) {
    history.failed.erase(static_cast<ShortFingerprint>(destination));
    store_history(context, call, history);
  }
}

// The call has shown nothing of its route, so the next may try.
void end_trial_unjudged(SessionContext& context, const Call& call, uint64_t route) {
  if (call.is_trial && route != 0) {
    update_route(context, route, [&](RouteState& state) { state.held_until = context.now; });
  }
}

// Once for each call and destination, however many branches it takes.
void count_failure(SessionContext& context, Call& call, const Branch& branch) {
  const Marking& marking = marking_of(call, branch);
  if (marking.route == 0 || !call.is_invite || std::exchange(call.failed_route, marking.route) == marking.route) {
    return;
  }
  update_route(context, marking.route, [&](RouteState& state) {
    const bool goes_out =
        note_failure(state, branch.started, branch.has_progress, context.now, context.policy->mark.hold_down);
    context.counters.add(Counter::route_outages, goes_out ? 1 : 0);
  });
}

// Nearly every call finds nothing to change, and then writes nothing.
void count_success(SessionContext& context, const Call& call, const Branch& branch, void (*note)(RouteState&, Time)) {
  const uint64_t route = marking_of(call, branch).route;
  if (const RouteState seen = route != 0 && call.is_invite ? state_of(context, route) : RouteState{};
      seen.is_out || seen.failures != 0) {
    update_route(context, route, [&](RouteState& state) { note(state, branch.started); });
  }
}

bool is_routed(const Call& call, const Branch& branch) {
  return branch.done == Action::mark && marking_of(call, branch).destination != 0;
}

}  // namespace

void choose_route(SessionContext& context, const RxMessage& rx, Call& call) {
  const Policy& policy = *context.policy;
  Verdict& verdict = call.record.verdict;
  const Route* route = named_route(rx.message, verdict, policy);
  call.marking = route != nullptr || policy.routes.empty() ? marking_by_route(route, rx.message, verdict, policy)
                                                           : RouteChoice{context, rx, call}.choose();
}

void keep_route(const SessionContext& context, const RxMessage& rx, Call& call, const Call& known) {
  const Policy& policy = *context.policy;
  Verdict& verdict = call.record.verdict;
  call.is_trial = known.is_trial;
  // A P-CSCF may fail over from one of our E-CSCFs to another.
  if (const Route* named = named_route(rx.message, verdict, policy)) {
    call.marking = marking_by_route(named, rx.message, verdict, policy);
  } else {
    verdict.route = known.record.verdict.route;
    call.marking = known.marking;
    fit_routes(call.marking, rx.message, verdict, policy);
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

void judge_route_by_response(SessionContext& context, Call& call, const Branch& branch, uint16_t status) {
  if (!is_routed(call, branch) || status <= 100 || !is_pending(call, branch, context.now)) {
    return;
  }
  const Marking& marking = marking_of(call, branch);
  const bool is_busy = status == 486 || status == 600;
  if (status < 300 || is_busy) {
    count_success(context, call, branch, status < 200 ? note_progress : note_success);
  } else if (!counts_against_route(status)) {
    end_trial_unjudged(context, call, is_challenge(status) ? 0 : marking.route);
  } else if (is_last_alive(call, branch, context.now)) {
    count_failure(context, call, branch);
  }
  if (status < 300) {
    forget_failure(context, call, marking.destination);
  } else if (status != 487 && !is_challenge(status) && call.record.outcome != Outcome::answered) {
    remember_failure(context, call, marking.destination);
  }
}

void judge_route_by_silence(SessionContext& context, Call& call, const Branch& branch) {
  if (!is_routed(call, branch)) {
    return;
  }
  const Marking& marking = marking_of(call, branch);
  // Without a 100 it is the next hop that is silent, and every route leads through that.
  if (branch.status != 0) {
    count_failure(context, call, branch);
  } else {
    end_trial_unjudged(context, call, marking.route);
  }
  remember_failure(context, call, marking.destination);
}

void judge_route_by_cancel(SessionContext& context, Call& call, const Branch& branch) {
  // A caller may give up on silence before our timer does. A misdial ends sooner.
  constexpr std::chrono::seconds patience{5};
  if (!is_routed(call, branch) || !is_pending(call, branch, context.now)) {
    return;
  }
  if (branch.has_progress) {
    count_success(context, call, branch, note_success);
  } else if (context.now - branch.started < patience) {
    const uint64_t route = marking_of(call, branch).route;
    end_trial_unjudged(context, call, call.failed_route == route ? 0 : route);
  } else if (is_silent_branch(call, branch, context.now) && !is_ringing(call, context.now)) {
    judge_route_by_silence(context, call, branch);
  }
}

}  // namespace sosgate
