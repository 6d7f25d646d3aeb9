#include "control/incident/incident.h"

#include <fmt/core.h>

#include "control/incident/sources.h"
#include "control/page/ranking.h"

namespace sosgate::incident {
namespace {

Text last_in(Calls calls, Text Attempt::* member) {
  const auto found =
      std::find_if(calls.rbegin(), calls.rend(), [&](const Attempt* call) { return bool{call->*member}; });
  return found != calls.rend() ? (*found)->*member : Text{};
}

void apply_policy(const Policy& policy, Attempt& call, TextPool& texts) {
  const Plmn plmn = Plmn::parse(call.plmn.view()).value_or(Plmn{});
  if (const auto code = TrackingArea::parse_code(call.tac.view()); code && !call.area) {
    const Area* area = policy.first_area_with({plmn, *code});
    call.area = texts.add(area != nullptr ? area->name.view() : "");
  }
  if (call.roaming == Roaming::outbound && plmn) {
    const Operator* partner = policy.operators.home_of(plmn.ims_domain()).partner;
    call.partner = texts.add(partner != nullptr ? partner->name : "");
  }
}

// A redial may have reached another node than the 380 came from.
void note_redials(Calls calls, boost::unordered_flat_set<const Attempt*>& redialled) {
  for (size_t at = 0; at + 1 < calls.size(); ++at) {
    const Attempt& call = *calls[at];
    if (call.outcome == Outcome::redirected &&
        calls[at + 1]->time - call.time <= call.waited.value_or(Duration{}) + time_to_redial) {
      redialled.insert(&call);
    }
  }
}

// An answer counts whenever it came, also after the selected time. A number that a rule passes may be a helpline, so an
// answer there counts only for calls to that number.
void judge_caller(Calls all, Calls selected, Incident& incident) {
  boost::unordered_flat_map<Text, Time> answered_at;  // For each such number, and with no text for all.
  for (const Attempt* call : all) {
    if (call->is_answered()) {
      const bool may_be_helpline = call->action == Action::pass && call->detected_by == DetectedBy::number &&
                                   !is_universal(call->dialled.view());
      Time& last = answered_at[may_be_helpline ? call->dialled : Text{}];
      last = std::max(last, call->time + call->waited.value_or(Duration{}));
    }
  }
  Unreached caller{{}, all};
  std::ranges::copy_if(selected, std::back_inserter(caller.attempts), [&](const Attempt* call) {
    return std::ranges::none_of(std::array{Text{}, call->dialled}, [&](Text number) {
      const auto answer = answered_at.find(number);
      return answer != answered_at.end() && answer->second >= call->time;
    });
  });
  if (!caller.attempts.empty()) {
    (caller.attempts.back()->was_sent_abroad() ? incident.sent_abroad : incident.unreached)
        .push_back(std::move(caller));
  } else if (std::ranges::any_of(selected, [](const Attempt* call) { return is_failure(call->result()); })) {
    ++incident.reached_later;
  }
}

struct Group {
  std::string name;
  std::vector<const Attempt*> calls;
};

// In the order of their first calls. `name_of` is asked once for each key.
template <class KeyOf, class NameOf>
std::vector<Group> group_by(Calls calls, KeyOf key_of, NameOf name_of) {
  std::vector<Group> groups;
  boost::unordered_flat_map<std::decay_t<std::invoke_result_t<KeyOf, const Attempt&>>, size_t> index;
  for (const Attempt* call : calls) {
    const auto [found, is_new] = index.try_emplace(std::invoke(key_of, *call), groups.size());
    if (is_new) {
      groups.push_back({name_of(*call)});
    }
    groups[found->second].calls.push_back(call);
  }
  return groups;
}

template <class TextOf>
std::vector<Group> group_by(Calls calls, TextOf text_of) {
  return group_by(calls, text_of, [&](const Attempt& call) { return std::string{std::invoke(text_of, call).view()}; });
}

AnswerRatio ratio_of(std::string name, Calls calls) {
  AnswerRatio ratio{std::move(name), calls.size()};
  std::vector<Duration> times;
  for (const Attempt* call : calls) {
    ++ratio.results[static_cast<size_t>(call->result())];
    if (call->is_answered() && call->waited) {
      times.push_back(*call->waited);
    }
  }
  // By the nearest rank.
  const auto percentile = [&](size_t percent) {
    const auto place = times.begin() + static_cast<ptrdiff_t>((times.size() * percent - 1) / 100);
    std::ranges::nth_element(times, place);
    return *place;
  };
  if (!times.empty()) {
    ratio.median_time_to_answer = percentile(50);
    ratio.time_to_answer_95 = percentile(95);
  }
  return ratio;
}

// With a `kind`, it also finds the groups' faults.
std::vector<AnswerRatio> ratios_of(const std::vector<Group>& groups, std::string_view kind,
                                   std::vector<Fault>& faults) {
  std::vector<AnswerRatio> ratios;
  for (const auto& [name, calls] : groups) {
    ratios.push_back(ratio_of(name, calls));
    if (!kind.empty() && !name.empty()) {
      find_faults(calls, fmt::format("{} {}", kind, name), faults);
    }
  }
  rank(ratios, [](const AnswerRatio& each) {
    return std::pair{each.of(CallResult::failed) + each.of(CallResult::abandoned), each.calls};
  });
  return ratios;
}

std::vector<Defects> defects_of(const std::vector<Group>& groups,
                                const boost::unordered_flat_set<const Attempt*>& redialled) {
  std::vector<Defects> all;
  for (const auto& [name, calls] : groups) {
    Defects& found = all.emplace_back(Defects{name, calls.size()});
    for (const Attempt* call : calls) {
      const bool owes_redial = call->outcome == Outcome::redirected && !call->was_sent_abroad();
      found.not_recognised += call->detected_by == DetectedBy::number ? 1 : 0;
      found.no_redial += owes_redial && !call->was_redialled && !redialled.contains(call) ? 1 : 0;
      found.no_location += call->has_location ? 0 : 1;
      found.no_callback += call->callback ? 0 : 1;
    }
  }
  rank(all, [](const Defects& each) { return std::tuple{each.no_redial, each.not_recognised, each.calls}; });
  return all;
}

// Outside the policy's areas, each tracking area stands for itself.
std::vector<Group> group_by_area(Calls calls) {
  const auto key_of = [](const Attempt& call) {
    return call.area || !call.tac ? std::pair{call.area, Text{}} : std::pair{call.plmn, call.tac};
  };
  return group_by(calls, key_of, [&](const Attempt& call) {
    const auto [name, tac] = key_of(call);
    return tac ? fmt::format("TAC {}{}{}", tac.view(), name ? " of " : "", name.view()) : std::string{name.view()};
  });
}

std::vector<Group> group_by_partner(Calls calls) {
  std::vector<const Attempt*> roamers;
  std::ranges::copy_if(calls, std::back_inserter(roamers), [](const Attempt* call) {
    return call->roaming == Roaming::inbound || call->roaming == Roaming::outbound;
  });
  const auto key_of = [](const Attempt& call) {
    const bool is_visitor = call.roaming == Roaming::inbound;
    return std::pair{is_visitor, call.partner || is_visitor ? call.partner : call.plmn ? call.plmn : call.country};
  };
  return group_by(roamers, key_of, [&](const Attempt& call) {
    const auto [is_visitor, name] = key_of(call);
    return fmt::format("{} {}", is_visitor ? "visitors from" : "ours in", name ? name.view() : "an unknown network");
  });
}

}  // namespace

Text Unreached::last(Text Attempt::* member) const { return last_in(attempts, member); }
Text Unreached::last_ever(Text Attempt::* member) const { return last(member) ? last(member) : last_in(all, member); }

Incident::Incident(const std::vector<std::string>& paths, const std::shared_ptr<const Policy>& policy, Selection given)
    : selection(std::move(given)), warnings(read_sources(paths, policy, attempts)) {
  const std::vector<Attempt*> in_order = attempts.in_order();
  for (Attempt* call : policy ? std::span{in_order} : std::span<Attempt* const>{}) {
    apply_policy(*policy, *call, attempts.texts);
  }
  const auto in_time = [this](auto all) {
    const auto end = std::ranges::lower_bound(all, selection.to, {}, &Attempt::time);
    return decltype(all){std::ranges::lower_bound(all.begin(), end, selection.from, {}, &Attempt::time), end};
  };
  boost::unordered_flat_set<const Attempt*> redialled;
  const std::optional<CallerName> name = selection.caller ? std::optional{CallerName{*selection.caller}} : std::nullopt;
  for (const Calls all : callers.emplace(in_order, attempts.texts).all()) {
    if (!name || std::ranges::any_of(all, [&](const Attempt* call) { return name->is_of(*call); })) {
      note_redials(all, redialled);
      judge_caller(all, in_time(all), *this);
      std::ranges::copy(name ? in_time(all) : Calls{}, std::back_inserter(calls));
    }
  }
  if (name) {
    std::ranges::sort(calls, {}, &Attempt::order);
  } else {
    std::ranges::copy(in_time(std::span{in_order}), std::back_inserter(calls));
  }
  for (std::vector<Unreached>* list : {&unreached, &sent_abroad}) {
    std::ranges::sort(*list, {}, [](const Unreached& each) { return each.attempts.front()->order; });
  }

  total = ratio_of("", calls);
  find_faults(calls, "all calls", faults);
  by_area = ratios_of(group_by_area(calls), "area", faults);
  by_route = ratios_of(group_by(calls, [](const Attempt& call) { return call.enforced ? call.route : Text{}; }),
                       "route", faults);
  by_number = ratios_of(group_by(calls, &Attempt::dialled), "number", faults);
  by_service = ratios_of(group_by(calls, &Attempt::urn), "", faults);
  faults = without_repeats(std::move(faults));
  by_handset = defects_of(group_by(calls, &Attempt::user_agent), redialled);
  by_partner = defects_of(group_by_partner(calls), redialled);
}

}  // namespace sosgate::incident
