#include "classifier/offline/checks/warnings.h"

#include <fmt/format.h>

#include <set>
#include <tuple>

#include "classifier/offline/checks/dead_rules.h"
#include "classifier/offline/checks/probe.h"
#include "classifier/offline/checks/route_warnings.h"
#include "classifier/offline/checks/samples.h"
#include "classifier/offline/handset/attempts.h"

namespace sosgate::checks {
namespace {

std::string meaning_of(const NumberEntry& entry) {
  return fmt::format("{} in {} at {}:{}", entry.urn.view(), entry.country.code(), entry.origin.file, entry.origin.line);
}

// Whether the operator has this country only because a network code of its reaches there, as US codes do to PR.
bool is_lesser_territory(Country country, const Operator& owner) {
  const auto is_main = [&](Plmn plmn) { return plmn.region().main() == country; };
  const auto reaches = [&](Plmn plmn) { return plmn.region().contains(country); };
  return owner.countries.size() > 1 && std::ranges::none_of(owner.plmns, is_main) &&
         std::ranges::any_of(owner.plmns, reaches);
}

class Reviewer {
 public:
  explicit Reviewer(const Policy& policy) : policy_(policy), ours_(policy.operators.ours()) {}

  Diagnostics review() {
    std::ranges::for_each(policy_.operators.partners(), [this](const Operator& each) { review_partner(each); });
    for (const NumberEntry& entry : policy_.numbers.own_entries()) {
      for (const DialString& number : numbers_of(entry)) {
        review_meaning(entry, number);
        review_contact(entry, number);
        note_if_foreign(entry, number);
      }
    }
    review_foreign_numbers();
    review_rules();
    for (const Diagnostic& each : doubts_about_routes(policy_)) {
      warn(each.origin, each.message);
    }
    review_known_urns();
    std::ranges::sort(warnings_, {}, [](const Diagnostic& each) {
      return std::tie(each.origin.file, each.origin.line, each.message);
    });
    return std::move(warnings_);
  }

 private:
  void warn(const Origin& origin, const std::string& message) { warnings_.push_back({origin, "warning: " + message}); }

  // Where [network] stands, if the policy has one.
  const Origin& network_or(const Origin& other) const { return ours_.origin.line != 0 ? ours_.origin : other; }

  // RFC 8147 14.2.
  void review_known_urns() {
    const std::vector<ServiceUrn>& known = policy_.mark.known_urns;
    const auto lists = [&](std::string_view sub_service) {
      return std::ranges::find(known, sub_service, &ServiceUrn::sub_service) != known.end();
    };
    std::vector<std::string> lost;
    for (const std::string_view each : {"ecall.automatic", "ecall.manual"}) {
      if (!known.empty() && !lists(each) && !lists("ecall")) {
        lost.push_back(fmt::format("{}.{}", ServiceUrn::root, each));
      }
    }
    if (!lost.empty()) {
      warn(policy_.known_urns_origin,
           fmt::format("known_urns shortens {} to {}, so a car's eCall may reach an answering point that cannot read "
                       "its data; list the eCall URNs, and have the core route them",
                       fmt::join(lost, " and "), ServiceUrn::root));
    }
  }

  void review_partner(const Operator& partner) {
    std::vector<std::string_view> unlisted;
    for (const Country& country : partner.countries) {
      // A country that the built-in table lacks has only 112 and 911.
      if (!policy_.has_built_in_numbers && !is_lesser_territory(country, partner) &&
          policy_.numbers.list_of(country).empty()) {
        unlisted.push_back(country.code());
      }
    }
    if (partner.countries.empty()) {
      warn(partner.origin, fmt::format("partner {} has no list, because its country is not known; give its country",
                                       title_of(partner)));
    } else if (!unlisted.empty()) {
      warn(partner.origin, fmt::format("partner {} has no list for {}, so that country's own numbers are missed; add "
                                       "[[numbers]], use sosgate import, or remove builtin_numbers = false",
                                       title_of(partner), fmt::join(unlisted, ", ")));
    }
  }

  // Our own list's entry for a number.
  const NumberEntry* entry_at_home(const NumberLists::Matches& matches) const {
    for (const Country country : ours_.countries) {
      if (const NumberEntry* entry = matches.in(country, ours_.plmns.empty() ? Plmn{} : ours_.plmns.front())) {
        return entry;
      }
    }
    return nullptr;
  }

  void review_meaning(const NumberEntry& entry, const DialString& number) {
    const NumberLists::Matches matches = policy_.numbers.match(number);
    // The built-in table gives many numbers several meanings, and that is no mistake of the policy's.
    const auto differs = [&](const NumberEntry* other) {
      return other != nullptr && !other->is_built_in && other->urn != entry.urn;
    };
    const auto report = [&](const NumberEntry& other, std::string_view consequence) {
      warn(entry.origin, fmt::format("{} means {} in {} here, but {}; {}", number.view(), entry.urn.view(),
                                     entry.country.code(), meaning_of(other), consequence));
    };
    const NumberEntry* in_country = matches.in_place_of(entry);
    const NumberEntry* at_home = entry_at_home(matches);
    const NumberEntry* first = matches.anywhere();
    if (differs(in_country)) {
      report(*in_country, "the earlier entry always wins, so keep one of the two");
    } else if (differs(at_home)) {
      // An entry for one of our country's networks is meant to differ from the country's.
      if (at_home->country != entry.country) {
        report(*at_home, "both lists apply to a roamer, who gets the meaning of the country that it is in");
      }
    } else if (policy_.unknown_origin != UnknownOrigin::home && at_home == nullptr && differs(first) &&
               first->country != entry.country && !is_universal(number.view()) &&
               ambiguous_.emplace(number.view()).second) {
      report(*first, "a caller with no location gets that one, because it comes first");
    }
  }

  void review_contact(const NumberEntry& entry, const DialString& number) {
    const auto is_lost_in_cs = [](const ServiceUrn& urn) { return handset::circuit_switched_retry(urn, true).empty(); };
    if (!policy_.reject.contact || entry.never_reject || !is_lost_in_cs(entry.urn)) {
      return;
    }
    if (situations_.empty()) {
      situations_ = situations_in({&policy_});
    }
    for (const Situation& situation : situations_) {
      for (const Access access : handset::accesses) {
        Probe probe = situation.probe(access);
        probe.call.number = number;
        const Verdict verdict = verdict_on(probe, policy_);
        if (verdict.action == Action::reject && verdict.urn == entry.urn) {
          warn(entry.origin,
               fmt::format("a 380 for {} ({}) has the Contact {}, which has no CS category, so a CS retry is a normal "
                           "call; set never_reject = true, or give one of the five services",
                           number.view(), situation.title, entry.urn.view()));
          return;
        }
      }
    }
  }

  void note_if_foreign(const NumberEntry& entry, const DialString& number) {
    const NumberLists::Matches matches = policy_.numbers.match(number);
    if (policy_.unknown_origin != UnknownOrigin::all || is_universal(number.view()) ||
        entry_at_home(matches) != nullptr || matches.anywhere() != &entry) {
      return;
    }
    Probe probe;  // It names no cell.
    probe.call.number = number;
    if (verdict_on(probe, policy_).action != Action::pass) {
      foreign_.push_back(fmt::format("{} ({})", number.view(), entry.country.code()));
    }
  }

  void review_foreign_numbers() {
    constexpr size_t most_shown = 20;
    if (foreign_.empty()) {
      return;
    }
    const size_t shown = std::min(foreign_.size(), most_shown);
    warn(network_or(policy_.numbers.entries().front().origin),
         fmt::format("unknown_origin = \"all\" makes these emergency numbers for a caller at home who gives no "
                     "location: {}{}; if one is an ordinary number here, remove unknown_origin",
                     fmt::join(std::span{foreign_}.first(shown), ", "),
                     shown < foreign_.size() ? fmt::format(" and {} more", foreign_.size() - shown) : ""));
  }

  void review_rules() {
    const Rule* rejecting = nullptr;
    for (size_t index = 0; index < policy_.rules.size(); ++index) {
      const Rule& rule = policy_.rules[index];
      if (const auto cause = why_dead(policy_, index)) {
        warn(rule.origin, fmt::format("rule {} can never match: {}", rule.name.view(), *cause));
      } else if (rejecting == nullptr && rule.action == Action::reject) {
        rejecting = &rule;
      }
    }
    const Condition roamers{.roaming = {Roaming::outbound}, .registration = {Registered::normal, Registered::unknown}};
    const bool rejects_roamers =
        (!ours_.plmns.empty() || !ours_.countries.empty()) && !is_covered(roamers, policy_.rules);
    if (policy_.pcscf_uri.empty() && (rejecting != nullptr || rejects_roamers)) {
      warn(rejecting != nullptr ? rejecting->origin : ours_.origin,
           fmt::format("{}, but network.pcscf_uri is not set. Unless the phone's registration was seen, no 380 can be "
                       "built and the call is marked instead; set it to the P-CSCF's Path URI",
                       rejecting != nullptr ? fmt::format("rule {} rejects", rejecting->name.view())
                                            : "outbound roamers are rejected by default"));
    } else if (policy_.pcscf_uri.empty() && !policy_.routes.empty() && policy_.mark.redirect_failures) {
      warn(policy_.routes.front().origin,
           "network.pcscf_uri is not set. Unless the phone's registration was seen, a caller whom this route fails "
           "gets no 380, and does not redial; set it to the P-CSCF's Path URI");
    }
  }

  const Policy& policy_;
  const Operator& ours_;
  std::vector<Situation> situations_;  // Made when first needed.
  std::set<std::string> ambiguous_;    // Reported once each, however many countries disagree.
  std::vector<std::string> foreign_;
  Diagnostics warnings_;
};

}  // namespace

Diagnostics warnings_about(const Policy& policy) { return Reviewer{policy}.review(); }

}  // namespace sosgate::checks
