#include "classifier/decision/decide.h"

#include <algorithm>

#include "classifier/base/ranges.h"
#include "classifier/decision/conditions.h"
#include "classifier/decision/routing.h"
#include "classifier/decision/subscriber.h"

namespace sosgate {
namespace {

Roaming roaming_of(const Location& location, const Operators::Home& home, const Operator& ours) {
  if (home.partner != nullptr) {
    return Roaming::inbound;
  }
  if (!location.is_known()) {
    return Roaming::unknown;
  }
  // A policy that does not say where home is must not make every caller a roamer.
  if (location.plmn.mcc != 0 && location.access != Access::wlan) {
    if (ours.plmns.empty() || location.plmn.is_mcc_alone()) {
      return Roaming::unknown;
    }
    return is_among(location.plmn, ours.plmns) ? Roaming::home : Roaming::outbound;
  }
  if (ours.served.empty() || !location.country) {
    return Roaming::unknown;
  }
  return is_among(location.country, ours.countries) ? Roaming::home : Roaming::outbound;
}

// Whether our emergency centres are not those of the phone's place (TS 24.229 5.2.10.4, NOTE 1). Another network in our
// own country, as under national roaming, is not abroad.
bool is_abroad(const Verdict& verdict, const Operator& ours) {
  const Country country = verdict.location.country;
  const bool is_away =
      verdict.roaming == Roaming::outbound || (verdict.roaming == Roaming::unknown && country && !ours.served.empty());
  return is_away && !is_among(country, ours.served);
}

// The phone has set up a bearer for this emergency, and can make no ordinary call on it.
bool is_served_anywhere(const Verdict& verdict) {
  return verdict.registration == Registered::none || verdict.registration == Registered::emergency;
}

// The request is on its way to another operator, and no Route can keep it from there. A phone that sends a URN may be
// on an emergency registration, or be redialling after this very 380.
bool leaves_our_network(const sip::Message& request, const Policy& policy, const Verdict& verdict) {
  const bool may_redial = verdict.detected_by == DetectedBy::number ? !is_served_anywhere(verdict)
                                                                    : verdict.registration == Registered::normal;
  return may_redial && !policy.routes.empty() && has_foreign_next_hop(request, policy) &&
         first_route(request, verdict, policy) != nullptr;
}

// TS 24.229 5.2.10.
std::pair<Action, std::string_view> default_action(const sip::Message& request, const Policy& policy,
                                                   const Verdict& verdict) {
  // The media cannot change this outcome, so the body is left unread.
  if (verdict.roaming == Roaming::outbound && !is_served_anywhere(verdict) &&
      is_abroad(verdict, policy.operators.ours())) {
    return {Action::reject, built_in_rule::outbound};
  }
  if (offers_circuit_switched_media(request)) {
    return {Action::reject, built_in_rule::circuit_switched};
  }
  if (leaves_our_network(request, policy, verdict)) {
    return {Action::reject, built_in_rule::foreign_next_hop};
  }
  if (verdict.registration == Registered::none) {
    return {Action::mark, built_in_rule::unregistered};
  }
  if (verdict.registration == Registered::emergency) {
    return {Action::mark, built_in_rule::emergency_registered};
  }
  return {Action::mark, built_in_rule::otherwise};
}

uint8_t count_unknown_labels(ServiceUrn urn, const std::vector<ServiceUrn>& known) {
  uint8_t count = 0;
  while (!is_among(urn, known) && urn.generalise()) {
    ++count;
  }
  return count;
}

Verdict verdict_from(const CallerFacts& facts) {
  Verdict verdict;
  verdict.location = facts.location;
  verdict.tracking_area = facts.tracking_area;
  verdict.roaming = facts.roaming;
  verdict.registration = facts.registration;
  return verdict;
}

// The doubts that come from the request and not from the lists.
Doubt doubt_about(const sip::Message& request, const Policy& policy, const Verdict& verdict, const Rule* rule) {
  // There a short number may be an extension (RFC 7316).
  if (request.has(sip::Header::private_network) && !verdict.number.empty() && !is_universal(verdict.number.view())) {
    return Doubt::private_network;
  }
  // A mark would send it to an emergency centre in the wrong country, which only a rule may ask for.
  const bool is_far_from_us = verdict.never_reject && !verdict.keeps_number && !is_served_anywhere(verdict) &&
                              (rule == nullptr || rule->action == Action::reject) &&
                              is_abroad(verdict, policy.operators.ours());
  return is_far_from_us ? Doubt::never_reject : Doubt::none;
}

// No 380 may follow for a helpline or for what a rule passes, so those are ordinary requests. So are the methods that
// no caller starts: a phone asks after its contacts with OPTIONS and SUBSCRIBE.
[[gnu::noinline]] void try_as_dialled(const sip::Message& request, const Rule* rule, Verdict& verdict) {
  const sip::StartLine& start = request.start();
  const bool is_callers = start.method == sip::Method::invite || equal_ignoring_case(start.method_name, "MESSAGE");
  if (is_callers && !verdict.keeps_number && (rule == nullptr || rule->action != Action::pass)) {
    verdict.rule.assign(built_in_rule::tried_as_dialled);
  } else {
    verdict.doubt = Doubt::none;
    verdict.urn = {};
  }
}

void choose_action(const sip::Message& request, const Policy& policy, Verdict& verdict) {
  if (!policy.mark.known_urns.empty()) {
    verdict.unknown_labels = count_unknown_labels(verdict.urn, policy.mark.known_urns);
  }
  if (const Area* area = policy.first_area_with(verdict.tracking_area)) {
    verdict.area = area->name;
  }
  const Rule* rule = find_rule(request, policy, verdict);
  if (verdict.doubt == Doubt::none) {
    verdict.doubt = doubt_about(request, policy, verdict, rule);
  }
  if (verdict.doubt != Doubt::none) {
    try_as_dialled(request, rule, verdict);
    return;
  }
  verdict.emergency = true;
  if (rule != nullptr) {
    verdict.action = rule->action;
    verdict.rule = rule->name;
  } else {
    const auto [action, reason] = default_action(request, policy, verdict);
    verdict.action = action;
    verdict.rule.assign(reason);
  }
  if (verdict.action == Action::reject && verdict.never_reject) {
    verdict.mark_instead(built_in_rule::never_reject);
  }
}

}  // namespace

const Rule* find_rule(const sip::Message& request, const Policy& policy, const Verdict& verdict) {
  const Situation situation{verdict.roaming, verdict.location.access, verdict.detected_by, verdict.registration};
  for (const uint32_t index : policy.rules_in[situation.index()]) {
    if (holds(policy.rules[index].when, request, verdict, policy)) {
      return &policy.rules[index];
    }
  }
  return nullptr;
}

CallerFacts facts_of(const sip::Message& request, const Caller& caller, const Policy& policy, const Learnt& learnt) {
  CallerFacts facts{.location = locate(request, policy),
                    .home = home_of_caller(request, caller, learnt.home_domain, policy.operators)};
  if (!facts.location.is_known() && learnt.location.is_known()) {
    const Access stated = facts.location.access;
    facts.location = learnt.location;
    facts.location.access = stated != Access::unknown ? stated : learnt.location.access;
    facts.location.source = LocationSource::registration;
  }
  if (!policy.areas.empty()) {
    facts.tracking_area = cell_of(request, facts.location, policy).tracking_area;
  }
  facts.roaming = roaming_of(facts.location, facts.home, policy.operators.ours());
  facts.registration =
      learnt.kind == Registered::unknown && is_unregistered(request, policy) ? Registered::none : learnt.kind;
  return facts;
}

Verdict decide_for_uri(std::string_view request_uri, const sip::Message& request, const CallerFacts& facts,
                       const Policy& policy) {
  Verdict verdict = verdict_from(facts);
  bool is_found = read_service_urn(request_uri, verdict.urn);
  if (!is_found && verdict.number.read(dialled_part(request_uri))) {
    verdict.detected_by = DetectedBy::number;
    is_found = find_number(policy, facts.home, verdict);
  }
  if (is_found) {
    choose_action(request, policy, verdict);
  }
  return verdict;
}

[[gnu::flatten]] Verdict decide(const sip::Message& request, const Caller& caller, const Policy& policy,
                                const Learnt& learnt) {
  if (!is_initial_request(request)) {
    return {};
  }
  return decide_for_uri(request.start().uri, request, facts_of(request, caller, policy, learnt), policy);
}

Verdict decide_emergency_register(const sip::Message& request, const Policy& policy) {
  const EmergencyRegister answer = policy.registration.emergency;
  // A 420 asks the phone to come back with GIBA, which has no Authorization (TS 24.229 5.2.10.1, 5.2.10.5).
  if (answer == EmergencyRegister::mark ||
      (answer == EmergencyRegister::refuse_420 && !sip::has_header(request, "authorization"))) {
    return {};
  }
  Verdict verdict = verdict_from(facts_of(request, caller_of(request), policy, {}));
  if (holds(policy.registration.when, request, verdict, policy)) {
    verdict.action = Action::forbid;
    verdict.rule.assign(built_in_rule::registration_refused);
  }
  return verdict;
}

}  // namespace sosgate
