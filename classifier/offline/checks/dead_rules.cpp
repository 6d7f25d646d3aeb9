#include "classifier/offline/checks/dead_rules.h"

#include <fmt/core.h>

#include <functional>
#include <set>

#include "classifier/decision/decide.h"

namespace sosgate::checks {
namespace {

// The values that a condition allows for each key, as text. A key that is left out has every word of its kind, or,
// where there is no end to them, one empty value that stands for all.
using Values = std::vector<std::string>;
using Keys = std::array<Values, 10>;

template <class T, class Spell>
Values spell_all(const std::vector<T>& listed, Spell spell) {
  Values values(std::max<size_t>(1, listed.size()));
  for (size_t at = 0; at < listed.size(); ++at) {
    values[at] = std::invoke(spell, listed[at]);
    std::ranges::transform(values[at], values[at].begin(), to_lower);
  }
  return values;
}

template <NamedEnum Enum>
Values spell_all(const std::vector<Enum>& listed) {
  constexpr auto all = names(Enum{});
  return listed.empty() ? Values{all.begin(), all.end()} : spell_all(listed, [](Enum each) { return name(each); });
}

Keys keys_of(const Condition& when) {
  return {spell_all(when.roaming),
          spell_all(when.access),
          spell_all(when.detected_by),
          spell_all(when.registration),
          spell_all(when.country, &Country::code),
          spell_all(when.plmn, &Plmn::text),
          spell_all(when.number, &DialString::view),
          spell_all(when.urn, &ServiceUrn::view),
          spell_all(when.area, [](uint32_t area) { return std::to_string(area); }),
          spell_all(when.method, std::identity{})};
}

// Splits `wanted` by the values of one key after another, keeping the candidates that allow each.
bool covers_from(size_t key, const Keys& wanted, const std::vector<const Keys*>& candidates) {
  if (candidates.empty() || key == wanted.size()) {
    return !candidates.empty();
  }
  std::set<std::vector<const Keys*>> parts;
  for (const std::string& value : wanted[key]) {
    std::vector<const Keys*> part = candidates;
    std::erase_if(part, [&](const Keys* each) {
      const Values& allowed = (*each)[key];
      return !allowed.front().empty() && !is_among(value, allowed);
    });
    parts.insert(std::move(part));
  }
  return std::ranges::all_of(parts, [&](const auto& part) { return covers_from(key + 1, wanted, part); });
}

// Whether the key is given, and none of its values is possible.
template <class T, class Possible>
bool rules_out(const std::vector<T>& listed, Possible possible) {
  return !listed.empty() && std::ranges::none_of(listed, possible);
}

template <class T>
bool admits(const std::vector<T>& listed, const T& value) {
  return listed.empty() || is_among(value, listed);
}

bool roaming_is_possible(Roaming roaming, const Condition& when, const Operators& operators) {
  const Operator& ours = operators.ours();
  if (roaming == Roaming::unknown || roaming == Roaming::inbound) {
    return roaming == Roaming::unknown || !operators.partners().empty();
  }
  const bool home = roaming == Roaming::home;
  const auto by_country = [&](Country country) { return admits(ours.countries, country) == home; };
  const auto by_network = [&](Plmn plmn) {
    return admits(ours.plmns, plmn) == home || (admits(when.access, Access::wlan) && by_country(plmn.region().main()));
  };
  const auto could_be_home = [&](Country country) {
    return by_country(country) ||
           std::ranges::any_of(ours.plmns, [&](Plmn each) { return each.region().main() == country; });
  };
  return (!ours.plmns.empty() || !ours.countries.empty()) && !rules_out(when.plmn, by_network) &&
         !(home && rules_out(when.country, could_be_home));
}

// A listed number gives its entry's URN, or one that known_urns has shortened.
bool some_number_gives(const ServiceUrn& urn, const Policy& policy) {
  return urn == ServiceUrn::sos() || std::ranges::any_of(policy.numbers.entries(), [&](const NumberEntry& entry) {
           return entry.urn.view().starts_with(urn.view());
         });
}

}  // namespace

std::string_view contradiction_in(const Condition& when, const Policy& policy) {
  if (!when.number.empty() && !admits(when.detected_by, DetectedBy::number)) {
    return "a call to a URN has no number; remove number or detected_by";
  }
  if (rules_out(when.number, [&](const DialString& each) {
        return could_be_emergency(fmt::format("tel:{}", each.view()), policy);
      })) {
    return "its number is on no list, and rules see emergency calls only; list the number";
  }
  if (rules_out(when.number, [&](const DialString& each) { return is_listed_anywhere(each, policy); })) {
    return "rules see a number without its prefix; leave the prefix out";
  }
  if ((!when.number.empty() || !admits(when.detected_by, DetectedBy::urn)) &&
      rules_out(when.urn, [&](const ServiceUrn& urn) { return some_number_gives(urn, policy); })) {
    return "no listed number has its URN; correct the URN or the list";
  }
  if (rules_out(keys_of(when).back(), [](const std::string& method) {
        return method != "register" && method != "ack" && method != "cancel";
      })) {
    return "REGISTER, ACK and CANCEL are never classified; name another method";
  }
  if (rules_out(when.plmn, [&](Plmn plmn) { return admits(when.country, plmn.region().main()); })) {
    return "its plmn is not in its country; remove one of the two";
  }
  if (rules_out(when.roaming, [&](Roaming each) { return roaming_is_possible(each, when, policy.operators); })) {
    return "no caller in that place has that roaming state; compare it with [network] and [[partners]]";
  }
  return "";
}

bool is_covered(const Condition& when, std::span<const Rule> rules) {
  std::vector<Keys> keys;
  std::vector<const Keys*> candidates;
  keys.reserve(rules.size());
  for (const Rule& rule : rules) {
    candidates.push_back(&keys.emplace_back(keys_of(rule.when)));
  }
  Condition implied = when;
  if (!when.number.empty()) {
    implied.detected_by = {DetectedBy::number};
  }
  return covers_from(0, keys_of(implied), candidates);
}

std::optional<std::string> why_dead(const Policy& policy, size_t index) {
  const Condition& when = policy.rules[index].when;
  if (const std::string_view cause = contradiction_in(when, policy); !cause.empty()) {
    return std::string{cause};
  }
  const auto earlier = std::span{policy.rules}.first(index);
  if (!is_covered(when, earlier)) {
    return std::nullopt;
  }
  for (const Rule& rule : earlier) {
    if (is_covered(when, {&rule, 1})) {
      return fmt::format("rule {} at {}:{} takes all of its calls first; move it above that one", rule.name.view(),
                         rule.origin.file, rule.origin.line);
    }
  }
  return "the rules before it take all of its calls between them; move it up";
}

}  // namespace sosgate::checks
