#include "classifier/decision/decide.h"

#include <algorithm>

#include "classifier/decision/subscriber.h"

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
  if (location.plmn.mcc != 0 && location.access != Access::wlan) {
    if (ours.plmns.empty() || location.plmn.is_mcc_alone()) {
      return Roaming::unknown;
    }
    return is_among(location.plmn, ours.plmns) ? Roaming::home : Roaming::outbound;
  }
  if (ours.countries.empty() || !location.country) {
    return Roaming::unknown;
  }
  return is_among(location.country, ours.countries) ? Roaming::home : Roaming::outbound;
}

// A partner may be a group with networks in several countries; the subscriber's own is the one that counts.
template <class Test>
bool any_home_country(const Operators::Home& home, Test test) {
  if (home.partner == nullptr) {
    return false;
  }
  const Region own = home.plmn.region();
  return is_among(own.main(), home.partner->countries) ? std::ranges::any_of(own, test)
                                                       : std::ranges::any_of(home.partner->countries, test);
}

bool all_lists_apply(const Policy& policy, const Verdict& verdict) {
  return (!verdict.location.is_known() || verdict.registration == Registered::none) &&
         policy.unknown_origin == UnknownOrigin::all;
}

// Goes through the lists that apply, in order of precedence. False if none has the number.
bool find_in_lists(const Policy& policy, const Operators::Home& home, Verdict& verdict) {
  const NumberLists::Matches matches = policy.numbers.match(verdict.number);
  const auto take = [&](ListRole role, const NumberEntry* entry) {
    if (entry != nullptr) {
      verdict.list = role;
      verdict.entry = static_cast<uint32_t>(entry - policy.numbers.entries().data());
      const NumberLists::Summary summary = policy.numbers.summary_of(verdict.entry);
      verdict.urn = policy.numbers.urn_of(summary);
      verdict.never_reject = summary.never_reject;
      verdict.keeps_number = summary.keeps_number;
    }
    return entry != nullptr;
  };
  const auto take_as = [&](ListRole role) {
    return [&, role](Country each) { return take(role, matches.in(each, verdict.location.plmn)); };
  };

  if (std::ranges::any_of(verdict.location.region(), take_as(ListRole::visited)) ||
      std::ranges::any_of(policy.operators.ours().countries, take_as(ListRole::ours)) ||
      any_home_country(home, take_as(ListRole::roamers_home))) {
    return true;
  }
  if (is_universal(verdict.number)) {
    verdict.list = ListRole::universal;
    verdict.urn = ServiceUrn::sos();
    return true;
  }
  return all_lists_apply(policy, verdict) && take(ListRole::any, matches.anywhere());
}

// The same for what follows a prefix. A country's prefixes apply wherever its list does.
[[gnu::noinline]] bool find_after_prefix(const Policy& policy, const Operators::Home& home, Verdict& verdict) {
  const auto applies = [&](Country country) {
    return !country || all_lists_apply(policy, verdict) || verdict.location.region().contains(country) ||
           is_among(country, policy.operators.ours().countries) ||
           any_home_country(home, [&](Country each) { return each == country; });
  };
  const DialString whole = verdict.number;
  verdict.had_prefix = policy.prefixes.strip(whole.view(), applies, [&](const DialString& left) {
    verdict.number = left;
    return find_in_lists(policy, home, verdict);
  });
  if (!verdict.had_prefix) {
    verdict.number = whole;
  }
  return verdict.had_prefix;
}

[[gnu::noinline]] bool is_listed_after_prefix(const DialString& number, const Policy& policy) {
  return policy.prefixes.strip(
      number.view(), [](Country /*any*/) { return true; },
      [&](const DialString& left) { return is_listed_anywhere(left, policy); });
}

[[gnu::noinline, gnu::flatten]] bool is_urn_or_listed(std::string_view request_uri, const Policy& policy) {
  DialString number;
  if (!number.read(dialled_part(request_uri))) {
    return is_service_urn(request_uri);
  }
  return is_listed_anywhere(number, policy) ||
         (policy.prefixes.may_start(number.view()) && is_listed_after_prefix(number, policy));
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
      verdict.is_urn_shortened = true;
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

bool is_listed_anywhere(const DialString& number, const Policy& policy) {
  return is_universal(number) || policy.numbers.match(number).exist();
}

bool could_be_emergency(std::string_view request_uri, const Policy& policy) {
  // Nearly every ordinary call is to a long number, whose first digits tell.
  const std::string_view start = before(after(request_uri, std::string_view{"sip:"}.size()), NumberLists::long_size);
  const bool is_ordinary = start.size() == NumberLists::long_size && request_uri[3] == ':' &&
                           is_all(start, DialString::is_plain) && !policy.numbers.may_match_long(start) &&
                           !policy.prefixes.may_start(start);
  if (is_ordinary) {
    return false;
  }
  return has_name_for_user(request_uri) ? is_service_urn(request_uri) : is_urn_or_listed(request_uri, policy);
}

[[gnu::flatten]] Verdict decide(const sip::Message& request, const Caller& caller, const Policy& policy,
                                const Learnt& learnt) {
  Verdict verdict;
  const sip::StartLine& start = request.start();
  if (!is_initial_request(request)) {
    return verdict;
  }

  verdict.location = locate(request, policy);
  if (!verdict.location.is_known() && learnt.location.is_known()) {
    const Access stated = verdict.location.access;
    verdict.location = learnt.location;
    verdict.location.access = stated != Access::unknown ? stated : learnt.location.access;
    verdict.location.source = LocationSource::registration;
  }
  const Operators::Home home = home_of_caller(request, caller, learnt.home_domain, policy.operators);
  verdict.roaming = roaming_of(verdict.location, home, policy.operators.ours());
  verdict.registration =
      learnt.kind == Registered::unknown && is_unregistered(request, policy) ? Registered::none : learnt.kind;

  if (read_service_urn(start.uri, verdict.urn)) {
    verdict.emergency = true;
  } else if (verdict.number.read(dialled_part(start.uri))) {
    verdict.detected_by = DetectedBy::number;
    verdict.emergency = find_in_lists(policy, home, verdict) ||
                        (policy.prefixes.may_start(verdict.number.view()) && find_after_prefix(policy, home, verdict));
  }
  if (verdict.emergency) {
    choose_action(request, policy, verdict);
  }
  return verdict;
}

}  // namespace sosgate
