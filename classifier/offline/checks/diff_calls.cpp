#include "classifier/offline/checks/diff_calls.h"

#include <set>

#include "classifier/offline/checks/samples.h"

namespace sosgate::checks {
namespace {

bool has_pattern_of(const Policy& policy, const NumberEntry& entry) {
  return std::ranges::any_of(policy.numbers.list_of(entry.country),
                             [&](const NumberEntry* each) { return each->pattern == entry.pattern; });
}

class Collector {
 public:
  Collector(const Policy& old_policy, const Policy& new_policy, const std::vector<Situation>& situations)
      : old_(old_policy), new_(new_policy) {
    for (const Situation& situation : situations) {
      const Region region = situation.serving.region();
      countries_.insert(region.begin(), region.end());
      countries_.insert(situation.country);
    }
  }

  CallsToTry run() {
    add_numbers(universal_numbers());
    calls_.urns.push_back(ServiceUrn::sos());
    for (size_t service = 0; service < count_of<Service>; ++service) {
      calls_.urns.push_back(ServiceUrn::of(static_cast<Service>(service)));
    }
    collect(old_);
    collect(new_);
    collect_built_in(old_.has_built_in_numbers ? old_ : new_);
    collect_prefixed(old_, new_);
    collect_prefixed(new_, old_);
    return std::move(calls_);
  }

 private:
  void add_numbers(const std::vector<DialString>& numbers) {
    std::ranges::copy_if(numbers, std::back_inserter(calls_.numbers),
                         [this](const DialString& each) { return added_.emplace(each.view()).second; });
  }

  void collect(const Policy& policy) {
    const auto add_urn = [this](const ServiceUrn& urn) { add_once(calls_.urns, urn); };
    for (const NumberEntry& entry : policy.numbers.own_entries()) {
      add_numbers(numbers_of(entry));
      add_urn(entry.urn);
      if (!entry.pattern.empty() && !(has_pattern_of(old_, entry) && has_pattern_of(new_, entry))) {
        collect_edges(entry);
      }
    }
    std::ranges::for_each(policy.mark.known_urns, add_urn);
    for (const Condition* when : policy.conditions()) {
      add_numbers(when->number);
      std::ranges::for_each(when->urn, add_urn);
      for (std::string method : when->method) {
        std::ranges::transform(method, method.begin(), to_upper);
        // A rule for INVITE alone changes what the other methods get.
        add_once<std::string>(calls_.other_methods, method == "INVITE" ? "MESSAGE" : method);
      }
    }
  }

  void collect_built_in(const Policy& policy) {
    std::set<std::pair<std::vector<Service>, bool>> kinds;
    for (const NumberEntry& entry : policy.numbers.entries()) {
      if (entry.is_built_in &&
          (countries_.contains(entry.country) || kinds.emplace(entry.services, entry.is_doubtful).second)) {
        add_numbers(entry.dial);
      }
    }
  }

  // For each prefix that the other policy lacks: 112 after it, and the first entry of its country's list.
  void collect_prefixed(const Policy& policy, const Policy& other) {
    for (const DialPrefix& prefix : policy.prefixes.all()) {
      if (is_among(prefix, other.prefixes.all())) {
        continue;
      }
      std::vector<DialString> after_it{universal_numbers().front()};
      if (const auto list = policy.numbers.list_of(prefix.country); !list.empty()) {
        std::ranges::copy(numbers_of(*list.front()), std::back_inserter(after_it));
      }
      for (const DialString& number : after_it) {
        if (const auto whole = DialString::parse(std::string{prefix.dial.view()}.append(number.view()))) {
          add_numbers({*whole});
        }
      }
    }
  }

  // One number for each pair of an old and a new entry that share numbers, where no entry counts as one.
  void collect_edges(const NumberEntry& entry) {
    const auto entries_for = [&](const DialString& number) {
      return std::pair{old_.numbers.match(number).in_place_of(entry), new_.numbers.match(number).in_place_of(entry)};
    };
    std::set<std::pair<const NumberEntry*, const NumberEntry*>> seen;
    seen.emplace(nullptr, nullptr);
    std::ranges::transform(calls_.numbers, std::inserter(seen, seen.end()), entries_for);
    for (const DialString& number : numbers_around(entry.pattern)) {
      if (seen.insert(entries_for(number)).second) {
        add_numbers({number});
      }
    }
  }

  const Policy& old_;
  const Policy& new_;
  std::set<Country> countries_;
  std::set<std::string> added_;
  CallsToTry calls_;
};

}  // namespace

CallsToTry calls_to_try(const Policy& old_policy, const Policy& new_policy, const std::vector<Situation>& situations) {
  return Collector{old_policy, new_policy, situations}.run();
}

}  // namespace sosgate::checks
