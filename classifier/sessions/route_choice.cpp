#include "classifier/sessions/route_choice.h"

#include "classifier/decision/routing.h"
#include "classifier/decision/service_number.h"
#include "classifier/sessions/caller_history.h"
#include "classifier/sessions/route_service.h"

namespace sosgate {
namespace {

// A phone that is not told the service, or does not heed that, redials plain sos.
bool is_redial_of_number(const Verdict& verdict, const CallerHistory& history) {
  return verdict.detected_by == DetectedBy::urn && !history.number.empty() &&
         (verdict.urn.sub_service().empty() || history.urn == short_fingerprint(verdict.urn.view()));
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

}  // namespace sosgate
