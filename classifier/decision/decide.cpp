#include "classifier/decision/decide.h"

#include <algorithm>

namespace sosgate {
namespace {

// Every phone knows these two (TS 22.101 10.1.1).
bool is_universal(const DialString& number) { return number.view() == "112" || number.view() == "911"; }

template <class Range, class T>
bool is_among(const T& value, const Range& range) {
  return std::ranges::find(range, value) != std::ranges::end(range);
}

Roaming roaming_of(const Location& location, const Operators::Home& home, const Operator& ours) {
  if (home.partner != nullptr) {
    return Roaming::inbound;
  }
  if (!location.is_known()) {
    return Roaming::unknown;
  }
  // A policy that does not say where home is must not make every caller a roamer.
  if (location.plmn && location.access != Access::wlan) {
    if (ours.plmns.empty()) {
      return Roaming::unknown;
    }
    return is_among(location.plmn, ours.plmns) ? Roaming::home : Roaming::outbound;
  }
  if (ours.countries.empty() || !location.country) {
    return Roaming::unknown;
  }
  return is_among(location.country, ours.countries) ? Roaming::home : Roaming::outbound;
}

// Goes through the lists that apply, in order of precedence. False if none has the number.
bool find_in_lists(const Policy& policy, const Operators::Home& home, Verdict& verdict) {
  const NumberLists::Matches matches = policy.numbers.match(verdict.number);
  const auto take = [&](ListRole role, const NumberEntry* entry) {
    if (entry != nullptr) {
      verdict.list = role;
      verdict.entry = static_cast<uint32_t>(entry - policy.numbers.entries().data());
      verdict.urn = entry->urn;
      verdict.never_reject = entry->never_reject;
    }
    return entry != nullptr;
  };
  const auto take_from = [&](ListRole role, const auto& countries) {
    return std::ranges::any_of(countries,
                               [&](Country each) { return take(role, matches.in(each, verdict.location.plmn)); });
  };

  if (take_from(ListRole::visited, verdict.location.region()) ||
      take_from(ListRole::ours, policy.operators.ours().countries)) {
    return true;
  }
  if (home.partner != nullptr) {
    // A partner may be a group with networks in several countries; the subscriber's own is the one that counts.
    const Region own = home.plmn.region();
    if (is_among(own.main(), home.partner->countries) ? take_from(ListRole::roamers_home, own)
                                                      : take_from(ListRole::roamers_home, home.partner->countries)) {
      return true;
    }
  }
  if (is_universal(verdict.number)) {
    verdict.list = ListRole::universal;
    verdict.urn = ServiceUrn::sos();
    return true;
  }
  const bool origin_unknown = !verdict.location.is_known() || verdict.registration == Registered::none;
  return origin_unknown && policy.unknown_origin == UnknownOrigin::all && take(ListRole::any, matches.anywhere());
}

// For the keys that are no part of the Situation.
bool holds(const Condition& when, const Verdict& verdict, const ServiceUrn& asked, std::string_view method) {
  const auto allows = [](const auto& listed, const auto& value) { return listed.empty() || is_among(value, listed); };
  const auto is_method = [&](const std::string& each) { return equal_ignoring_case(each, method); };
  return allows(when.country, verdict.location.country) && allows(when.plmn, verdict.location.plmn) &&
         allows(when.number, verdict.number) && (allows(when.urn, verdict.urn) || allows(when.urn, asked)) &&
         (when.method.empty() || std::ranges::any_of(when.method, is_method));
}

// TS 24.229 5.2.10.
std::pair<Action, std::string_view> default_action(const sip::Message& request, const Verdict& verdict) {
  const bool is_served_anywhere =
      verdict.registration == Registered::none || verdict.registration == Registered::emergency;
  // The media cannot change this outcome, so the body is left unread.
  if (verdict.roaming == Roaming::outbound && !is_served_anywhere) {
    return {Action::reject, built_in_rule::outbound};
  }
  if (offers_circuit_switched_media(request)) {
    return {Action::reject, built_in_rule::circuit_switched};
  }
  if (verdict.registration == Registered::none) {
    return {Action::mark, built_in_rule::unregistered};
  }
  if (verdict.registration == Registered::emergency) {
    return {Action::mark, built_in_rule::emergency_registered};
  }
  return {Action::mark, built_in_rule::otherwise};
}

// The first rule that matches, or null. `asked` is the URN before labels were dropped from it.
const Rule* find_rule(const sip::Message& request, const Policy& policy, const Verdict& verdict,
                      const ServiceUrn& asked) {
  const Situation situation{verdict.roaming, verdict.location.access, verdict.detected_by, verdict.registration};
  for (const uint32_t index : policy.rules_in[situation.index()]) {
    if (holds(policy.rules[index].when, verdict, asked, request.start().method_name)) {
      return &policy.rules[index];
    }
  }
  return nullptr;
}

void choose_action(const sip::Message& request, const Policy& policy, Verdict& verdict) {
  const Rule* rule = nullptr;
  if (const auto& known = policy.mark.known_urns; known.empty()) {
    rule = find_rule(request, policy, verdict, verdict.urn);
  } else {
    const ServiceUrn asked = verdict.urn;
    while (!is_among(verdict.urn, known) && verdict.urn.generalise()) {
    }
    rule = find_rule(request, policy, verdict, asked);
  }
  if (rule != nullptr) {
    verdict.action = rule->action;
    verdict.rule = rule->name;
  } else {
    const auto [action, reason] = default_action(request, verdict);
    verdict.action = action;
    verdict.rule.assign(reason);
  }
  if (verdict.action == Action::reject && verdict.never_reject) {
    verdict.mark_instead(built_in_rule::never_reject);
  }
}

}  // namespace

[[gnu::flatten]] bool could_be_emergency(std::string_view request_uri, const Policy& policy) {
  if (has_prefix(request_uri, "urn:")) {
    return ServiceUrn::parse(request_uri).has_value();
  }
  DialString number;
  return number.read(dialled_part(request_uri)) && (is_universal(number) || policy.numbers.match(number).exist());
}

[[gnu::flatten]] Verdict decide(const sip::Message& request, const Caller& caller, const Policy& policy,
                                const Learnt& learnt) {
  Verdict verdict;
  const sip::StartLine& start = request.start();
  if (!start.is_request() || !is_in_scope(start.method) || !to_tag(request).empty()) {
    return verdict;
  }

  verdict.location = locate(request, policy.placement);
  if (!verdict.location.is_known() && learnt.location.is_known()) {
    const Access stated = verdict.location.access;
    verdict.location = learnt.location;
    verdict.location.access = stated != Access::unknown ? stated : learnt.location.access;
    verdict.location.source = LocationSource::registration;
  }
  const Operators::Home home = policy.operators.home_of(caller.domain.empty() ? learnt.home_domain : caller.domain);
  verdict.roaming = roaming_of(verdict.location, home, policy.operators.ours());
  verdict.registration = learnt.kind == Registered::unknown && is_anonymous(request) ? Registered::none : learnt.kind;

  if (verdict.urn.read(start.uri)) {
    verdict.emergency = true;
  } else if (verdict.number.read(dialled_part(start.uri))) {
    verdict.detected_by = DetectedBy::number;
    verdict.emergency = find_in_lists(policy, home, verdict);
  }
  if (verdict.emergency) {
    choose_action(request, policy, verdict);
  }
  return verdict;
}

}  // namespace sosgate
