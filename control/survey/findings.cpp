#include "control/survey/findings.h"

#include <fmt/format.h>

#include "control/survey/wording.h"

namespace sosgate::survey {
namespace {

using Findings = std::vector<Finding>;

// "1 a, 2 b and 3 c", without those that are 0.
std::string enumerate(const std::vector<std::pair<uint64_t, std::string_view>>& counts) {
  std::vector<std::string> parts;
  for (const auto& [count, what] : counts) {
    if (count != 0) {
      parts.push_back(fmt::format("{} {}", with_commas(count), what));
    }
  }
  if (parts.size() < 2) {
    return parts.empty() ? "" : parts.front();
  }
  return fmt::format("{} and {}", fmt::join(parts.begin(), parts.end() - 1, ", "), parts.back());
}

void add_undetected_calls(const Survey& survey, uint64_t all_calls, Findings& findings) {
  const auto calls = survey.undetected_calls();
  if (calls.empty()) {
    findings.push_back({all_calls == 0 ? "No emergency call was found."
                                       : fmt::format("The capture has {}, all recognised by the phone.",
                                                     counted(all_calls, "emergency call"))});
    return;
  }
  const auto ended = [&](Outcome outcome) {
    return static_cast<uint64_t>(
        std::ranges::count(calls, outcome, [](const LoggedCall* call) { return call->outcome; }));
  };
  const auto judged = [&](Action action) {
    return static_cast<uint64_t>(std::ranges::count_if(
        calls, [&](const LoggedCall* call) { return call->verdict && call->verdict->action == action; }));
  };
  const auto tried = static_cast<uint64_t>(std::ranges::count_if(calls, &LoggedCall::was_tried_as_dialled));
  findings.push_back(
      {fmt::format("In {} of {}, the phone did not recognise the number and dialled an ordinary call. Of "
                   "those, {}.",
                   with_commas(calls.size()), counted(all_calls, "emergency call"),
                   enumerate({{ended(Outcome::failed), "failed"},
                              {ended(Outcome::answered), "got an answer"},
                              {ended(Outcome::redirected), "got the network's own 380"},
                              {ended(Outcome::cancelled), "ended with the caller giving up"},
                              {ended(Outcome::no_answer), "had no final response"},
                              {ended(Outcome::unknown), "could not be followed to the end"}})),
       true});
  findings.push_back({fmt::format("With sosgate, {}.",
                                  enumerate({{judged(Action::reject), "would have got a 380 to redial as an emergency"},
                                             {judged(Action::mark), "would have been marked as an emergency"},
                                             {tried, "would have got a 380 in place of the failure"}}))});
}

void add_calls(const Survey& survey, Findings& findings) {
  uint64_t invites = 0;
  uint64_t others = 0;
  uint64_t recognised_failures = 0;
  for (const LoggedCall* call : survey.counted_calls()) {
    ++(call->is_invite() ? invites : others);
    recognised_failures += call->is_invite() && !call->is_undetected() && call->outcome == Outcome::failed ? 1 : 0;
  }
  add_undetected_calls(survey, invites, findings);
  if (const size_t passed = survey.calls.emergency_calls().size() - invites - others; passed != 0) {
    findings.push_back(
        {fmt::format("The policy's pass rules cover {} to a listed number, which sosgate would leave unchanged.",
                     counted(passed, "call"))});
  }
  if (recognised_failures != 0) {
    findings.push_back(
        {fmt::format("{} failed although the phone had recognised it.", counted(recognised_failures, "emergency call")),
         true});
  }
  if (others != 0) {
    findings.push_back({fmt::format("{} began with another request than INVITE, such as a text message.",
                                    counted(others, "emergency session"))});
  }
  if (const uint64_t forbidden = survey.total(Counter::requests_forbidden); forbidden != 0) {
    findings.push_back(
        {fmt::format("sosgate would have refused {} under the policy's [registration].", counted(forbidden, "request")),
         true});
  }
}

void add_numbers(const Survey& survey, Findings& findings) {
  if (const auto& numbers = survey.calls.unlisted_numbers(); !numbers.empty()) {
    const UnlistedNumber& first = numbers.front();
    const std::string advice =
        first.may_be_emergency()
            ? fmt::format("Look first at {}{}: {}", first.number,
                          first.country ? fmt::format(" in {}", first.country.code()) : "", how_calls_ended(first))
            : "Nothing in how the calls ended suggests an emergency number";
    findings.push_back({fmt::format("Callers dialled {} that no list has for their country. {}.",
                                    counted(numbers.size(), "short number"), advice),
                        first.may_be_emergency()});
  }
  if (!survey.policy) {
    findings.push_back(
        {"No policy was given, so the built-in numbers of each caller's country and of the home network's count as "
         "emergencies, and nobody counts as a roamer."});
  }
}

void add_placement(const Survey& survey, Findings& findings) {
  const WireProfile& wire = survey.wire;
  if (!wire.placement()) {
    findings.push_back({survey.total(Counter::sip_messages) == 0
                            ? "No SIP could be read. Check where the capture was taken, and with which filter."
                            : "No request tells the placement. Capture for longer, so that phones register and call.",
                        true});
    return;
  }
  const bool is_behind = survey.placement() == Placement::mw;
  const auto ports = wire.server_ports();
  findings.push_back({fmt::format(
      "The wire is {} the P-CSCF (placement \"{}\"): {} of {} outside a dialog {}. The servers listen on port{} {}.",
      is_behind ? "behind" : "in front of", name(survey.placement()),
      with_commas(is_behind ? wire.from_proxies() : wire.from_phones()),
      counted(wire.from_phones() + wire.from_proxies(), "request"),
      is_behind ? "had passed a proxy" : "came straight from a phone", ports.size() == 1 ? "" : "s",
      fmt::join(ports, ", "))});
  if (std::min(wire.from_phones(), wire.from_proxies()) * 4 >= std::max(wire.from_phones(), wire.from_proxies())) {
    findings.push_back(
        {"The capture shows both sides of the P-CSCF. Capture only the wire that sosgate would be on, "
         "which for VoLTE is the one behind it.",
         true});
  }
  if (survey.policy && survey.policy->placement != survey.placement()) {
    findings.push_back(
        {fmt::format("The policy has placement \"{}\", which does not fit this wire.", name(survey.policy->placement)),
         true});
  }
  if (is_behind) {
    findings.push_back({wire.hides_phones() ? "The P-CSCF hides the phones' own Via, so sosgate tells callers apart by "
                                              "their instance, Contact and asserted identity."
                                            : "The P-CSCF does not hide the phones."});
  }
}

void add_networks(const Survey& survey, Findings& findings) {
  const Networks networks = survey.wire.networks();
  if (networks.ours.empty()) {
    return;
  }
  std::string text = fmt::format("The home network seems to be {}.", describe_networks(networks.ours));
  if (!networks.visited.empty()) {
    text += fmt::format(" Phones also used {}.", describe_networks(networks.visited));
  }
  if (!networks.partners.empty()) {
    text += fmt::format(" Subscribers of {} were seen too.", describe_networks(networks.partners));
  }
  findings.push_back({text});
}

std::string enumerate_counters(const Survey& survey, CounterKind kind) {
  std::vector<std::pair<uint64_t, std::string_view>> counts;
  for (const Count& count : survey.counts_of(kind)) {
    counts.emplace_back(count.value, count.info.help);
  }
  return enumerate(counts);
}

void add_gaps(const Survey& survey, Findings& findings) {
  if (survey.blind_frames() == 0) {
    findings.push_back({"The capture has no encrypted or other traffic to which sosgate is blind."});
  } else {
    findings.push_back(
        {fmt::format("sosgate is blind to {:.1f}% of the frames, and may miss emergency calls in them: {}.",
                     survey.blind_share() * 100, enumerate_counters(survey, CounterKind::blind)),
         true});
  }
  if (survey.total(Counter::esp_read) != 0) {
    findings.push_back({fmt::format("{} under IPsec could be read, but could not be edited or answered. To act on "
                                    "such calls, place sosgate behind the P-CSCF.",
                                    counted(survey.total(Counter::esp_read), "packet")),
                        true});
  }
  if (survey.wire.messages_over(Transport::sctp) != 0) {
    findings.push_back({"SIP over SCTP is read and reported, but sosgate cannot edit or answer it.", true});
  }
  if (const std::string faults = enumerate_counters(survey, CounterKind::fail_open); !faults.empty()) {
    findings.push_back({fmt::format("Some traffic could not be followed in full: {}.", faults), true});
  }
  for (const auto& lines : {survey.played.advice(), survey.warnings}) {
    for (const std::string& line : lines) {
      findings.push_back({line, true});
    }
  }
  if (survey.has_forgotten_registrations) {
    findings.push_back(
        {fmt::format("A survey remembers about {} registrations, so a call may have been judged without "
                     "its phone's. `sosgate replay --observe` remembers as many as a node.",
                     with_commas(Survey::max_registrations))});
  }
  if (survey.calls.calls_left_out() != 0) {
    findings.push_back({fmt::format("The list of short numbers is full at {}, and leaves out {}.",
                                    with_commas(CallLog::max_numbers), counted(survey.calls.calls_left_out(), "call")),
                        true});
  }
  if (survey.wire.is_incomplete()) {
    findings.push_back({fmt::format("Only the first {} hops, networks and domains were counted.",
                                    with_commas(WireProfile::max_entries))});
  }
}

}  // namespace

std::vector<Finding> findings_of(const Survey& survey) {
  Findings findings;
  for (const auto add : {add_calls, add_numbers, add_placement, add_networks, add_gaps}) {
    add(survey, findings);
  }
  return findings;
}

std::string describe_extent(const Survey& survey) {
  return fmt::format("{} with {}, from {} to {} UTC", counted(survey.played.frames, "frame"),
                     counted(survey.total(Counter::sip_messages), "SIP message"), date_and_time(survey.played.first),
                     date_and_time(survey.played.last));
}

}  // namespace sosgate::survey
