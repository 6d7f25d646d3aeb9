#include "classifier/offline/checks/diff.h"

#include <list>
#include <map>
#include <set>
#include <utility>

#include "classifier/decision/decide.h"
#include "classifier/decision/enforce.h"
#include "classifier/decision/routing.h"
#include "classifier/offline/checks/diff_calls.h"

namespace sosgate::checks {
namespace {

// Joins the groups that differ in one aspect alone, for each aspect in turn.
std::vector<CallGroup> merge_groups(std::vector<CallGroup> groups) {
  for (size_t aspect = 0; aspect < count_of<Aspect>; ++aspect) {
    std::vector<CallGroup> merged;
    std::map<CallGroup, size_t> positions;
    for (CallGroup& group : groups) {
      const std::vector<std::string> values = std::exchange(group[aspect], {});
      const auto [position, is_new] = positions.emplace(group, merged.size());
      std::vector<std::string>& all = (is_new ? merged.emplace_back(group) : merged[position->second])[aspect];
      all.insert(all.end(), values.begin(), values.end());
    }
    groups = std::move(merged);
  }
  return groups;
}

// The handset model's request. The comparison reads thousands for their callers, and a few for their kinds.
class ProbeRequest {
 public:
  explicit ProbeRequest(const Probe& probe) : text_(request_of(probe)) { message_.read(text_); }
  ProbeRequest(const ProbeRequest&) = delete;
  ProbeRequest& operator=(const ProbeRequest&) = delete;

  const sip::Message& message() const { return message_; }

 private:
  std::string text_;
  sip::Message message_;
};

struct RequestKind {
  RequestKind(std::string words, handset::Call call) : title(std::move(words)), request({.call = std::move(call)}) {}

  std::string title;
  ProbeRequest request;
};

// A situation on one access and registration, as each policy reads it.
struct ReadCaller {
  Access access;
  Registered registration;
  CallerFacts before;
  CallerFacts after;
};

// The situations in which no verdict can differ, such as those of two partners in one country.
struct LikeSituations {
  std::vector<std::string> titles;
  std::vector<ReadCaller> callers;
};

auto comparable(const CallerFacts& facts) {
  std::vector<Country> home;
  facts.home.any_country([&](Country each) {
    home.push_back(each);
    return false;
  });
  return std::tuple{facts.location.plmn,
                    facts.location.country,
                    facts.location.access,
                    facts.tracking_area,
                    facts.roaming,
                    facts.registration,
                    home};
}

// What is dialled.
struct Target {
  std::string text;
  std::string request_uri;
  ServiceUrn urn;
};

Treatment treatment_of(const Target& target, const RequestKind& kind, const CallerFacts& facts, const Policy& policy) {
  Verdict verdict = decide_for_uri(target.request_uri, kind.request.message(), facts, policy);
  enforce(verdict, [&] { return !policy.pcscf_uri.empty(); }, [] { return true; });
  Treatment treatment{verdict.action, verdict.reported_urn(), false, verdict.is_doubtful()};
  if (verdict.action != Action::mark) {
    return treatment;
  }
  const sip::Message& request = kind.request.message();
  find_route(verdict, policy, [&](const Route& each) {
    if (holds(each.when, request, verdict, policy)) {
      const std::string_view through = each.target.empty() || each.ecscf_uri.empty() ? "" : " through ";
      add_once(treatment.routes, std::string{each.target.view()}.append(through).append(each.ecscf_uri.view()));
    }
    return false;
  });
  // A URN that is kept is the one that the phone sent.
  if (first_marking(request, verdict, policy).request_uri.empty()) {
    treatment.keeps_request_uri = target.urn.empty();
    treatment.urn = target.urn.empty() ? treatment.urn : target.urn;
  }
  return treatment;
}

class Comparison {
 public:
  Comparison(const Policy& old_policy, const Policy& new_policy)
      : old_(old_policy), new_(new_policy), situations_(situations_in({&old_, &new_})) {
    std::map<std::vector<decltype(comparable({}))>, size_t> positions;
    for (const Situation& situation : situations_) {
      families_[situation.family].insert(situation.title);
      std::vector<ReadCaller> callers = read_callers(situation);
      decltype(positions)::key_type key;
      for (const ReadCaller& caller : callers) {
        key.insert(key.end(), {comparable(caller.before), comparable(caller.after)});
      }
      const auto [position, is_new] = positions.try_emplace(std::move(key), groups_.size());
      if (is_new) {
        groups_.push_back({.callers = std::move(callers)});
      }
      groups_[position->second].titles.push_back(situation.title);
    }
    families_.erase("");
  }

  std::vector<Change> run() {
    const CallsToTry calls = calls_to_try(old_, new_, situations_);
    for (const std::string& method : calls.other_methods) {
      other_methods_.emplace_back(method, handset::Call{.call_id = "probe", .method = method});
    }
    for (const DialString& number : calls.numbers) {
      compare_everywhere({std::string{number.view()}, std::string{"tel:"}.append(number.view())});
    }
    for (const ServiceUrn& urn : calls.urns) {
      compare_everywhere({std::string{urn.view()}, std::string{urn.view()}, urn});
    }
    return std::move(changes_);
  }

 private:
  std::vector<ReadCaller> read_callers(const Situation& situation) const {
    std::vector<ReadCaller> callers;
    for (const Access access :
         {Access::gprs, Access::eps, Access::five_gs, Access::wlan, Access::fixed, Access::unknown}) {
      const bool names_country = access == Access::wlan || access == Access::fixed;
      const bool located = situation.serving || situation.country;
      if (located && !names_country && (access == Access::unknown || !situation.serving)) {
        continue;
      }
      for (const Registered registration :
           {Registered::normal, Registered::unknown, Registered::emergency, Registered::none}) {
        if (registration != Registered::none || situation.on_our_network) {
          const ProbeRequest request{{situation.subscriber, situation.probe(access).attachment, registration}};
          const auto under = [&](const Policy& policy) {
            return facts_of(request.message(), caller_of(request.message()), policy, {.kind = registration});
          };
          callers.push_back({access, registration, under(old_), under(new_)});
        }
      }
    }
    return callers;
  }

  void compare_everywhere(const Target& target) {
    found_.clear();
    for (const LikeSituations& group : groups_) {
      const bool is_listed = is_listed_for(target, group);
      for (const ReadCaller& caller : group.callers) {
        if (is_listed || caller.registration == Registered::none) {
          compare_requests(target, group, caller);
        }
      }
    }
    for (Change& change : found_) {
      change.calls = merge_groups(std::move(change.calls));
      for (CallGroup& calls : change.calls) {
        name_whole_families(calls[static_cast<size_t>(Aspect::caller)]);
      }
      changes_.push_back(std::move(change));
    }
  }

  // The rarer requests are only worth a line where the ordinary INVITE keeps its verdict.
  void compare_requests(const Target& target, const LikeSituations& group, const ReadCaller& caller) {
    const std::optional<Action> kept = compare(target, invite_, group, caller);
    if (!kept) {
      return;
    }
    if (kept != Action::pass) {
      compare(target, circuit_switched_, group, caller);
    }
    for (const RequestKind& kind : other_methods_) {
      compare(target, kind, group, caller);
    }
  }

  // For a registered phone, only the cell or the country decides which lists apply.
  bool is_listed_for(const Target& target, const LikeSituations& group) const {
    const auto is_found = [&](const CallerFacts& facts, const Policy& policy) {
      const Verdict verdict = decide_for_uri(target.request_uri, invite_.request.message(), facts, policy);
      return verdict.is_found() || verdict.list != ListRole::none;
    };
    return std::ranges::any_of(group.callers, [&](const ReadCaller& each) {
      return each.registration == Registered::normal && (each.access == Access::eps || each.access == Access::wlan) &&
             (is_found(each.before, old_) || is_found(each.after, new_));
    });
  }

  void name_whole_families(std::vector<std::string>& callers) const {
    for (const auto& [family, members] : families_) {
      std::vector<std::string> others = callers;
      const auto is_member = [&titles = members](const std::string& each) { return titles.contains(each); };
      if (members.size() > 1 && std::erase_if(others, is_member) == members.size()) {
        callers = std::move(others);
        callers.emplace_back(family);
      }
    }
  }

  // Notes the change, or gives the action if there is none.
  std::optional<Action> compare(const Target& target, const RequestKind& kind, const LikeSituations& group,
                                const ReadCaller& caller) {
    const Treatment before = treatment_of(target, kind, caller.before, old_);
    const Treatment after = treatment_of(target, kind, caller.after, new_);
    if (before == after) {
      return before.action;
    }
    auto change =
        std::ranges::find_if(found_, [&](const Change& each) { return each.before == before && each.after == after; });
    if (change == found_.end()) {
      change = found_.insert(change, {target.text, before, after});
    }
    using One = CallGroup::value_type;
    change->calls.push_back({One{std::string{name(caller.access)}}, One{std::string{name(caller.registration)}},
                             One{kind.title}, group.titles});
    return std::nullopt;
  }

  const Policy& old_;
  const Policy& new_;
  std::vector<Situation> situations_;
  std::vector<LikeSituations> groups_;
  std::map<std::string_view, std::set<std::string>> families_;
  RequestKind invite_{"INVITE", {"probe"}};
  RequestKind circuit_switched_{"INVITE with CS media", {.call_id = "probe", .circuit_switched_media = true}};
  std::list<RequestKind> other_methods_;
  std::vector<Change> found_;  // For the number or URN in hand.
  std::vector<Change> changes_;
};

}  // namespace

std::vector<Change> changes_between(const Policy& old_policy, const Policy& new_policy) {
  return Comparison{old_policy, new_policy}.run();
}

}  // namespace sosgate::checks
