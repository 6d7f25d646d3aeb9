#include "control/survey/wording.h"

#include <fmt/format.h>

#include "classifier/sip/uri.h"
#include "control/report/event_format.h"
#include "control/survey/masking.h"

namespace sosgate::survey {

std::string country_or_unknown(Country country) { return country ? std::string{country.code()} : "unknown"; }

std::string describe_caller(const LoggedCall& call, Identities identities) {
  if (identities == Identities::shown) {
    return call.caller;
  }
  const sip::Uri uri = sip::split_uri(call.caller);
  if (is_word(uri.host(), "anonymous.invalid")) {
    return "anonymous";
  }
  const bool is_international = uri.user.size() > 7 && uri.user[0] == '+' && is_digit(uri.user[1]);
  return std::string{before(uri.user, is_international ? 3 : 0)}.append(masked_text);
}

std::string describe_call_id(const LoggedCall& call, Identities identities) {
  return identities == Identities::shown ? call.call_id : masked_call_id(call.call_id, call.caller);
}

std::string describe_dialled(const LoggedCall& call) {
  return std::string{call.is_undetected() || !call.verdict ? call.number.view() : call.verdict->urn.view()};
}

std::string what_the_network_did(const LoggedCall& call) {
  const std::string opening = call.is_rerouted ? "made it an emergency call; " : "";
  switch (call.outcome) {
    case Outcome::answered:
      return opening + "answered" +
             (call.time_to_answer ? fmt::format(" after {:.1f} s", seconds_in(*call.time_to_answer)) : "");
    case Outcome::failed:
      return opening + fmt::format("failed with {}", call.status);
    case Outcome::redirected:
      return opening + "redirected with 380";
    case Outcome::cancelled:
      return opening + "the caller gave up";
    case Outcome::unknown:
      return opening + "not followed to its end";
    default:
      return opening + "no final response seen";
  }
}

std::string what_sosgate_would_do(const LoggedCall& call) {
  if (call.verdict && call.was_tried_as_dialled()) {
    return fmt::format("try it as dialled, then answer 380 for {}", call.verdict->urn.view());
  }
  if (!call.verdict || call.verdict->action == Action::pass) {
    return "pass it unchanged";
  }
  return fmt::format("{} {}", call.verdict->action == Action::reject ? "answer 380 for" : "mark it as",
                     call.verdict->reported_urn().view());
}

std::string how_calls_ended(const UnlistedNumber& number) {
  std::vector<std::string> parts;
  const auto add = [&](uint64_t count, std::string_view how) {
    if (count != 0) {
      parts.push_back(fmt::format("{} {}", with_commas(count), how));
    }
  };
  add(number.ended(Outcome::redirected), "redirected with 380");
  for (const auto& [status, count] : number.failures) {
    add(count, fmt::format("failed with {}", status));
  }
  add(number.ended(Outcome::answered), "answered");
  add(number.ended(Outcome::cancelled), "given up");
  add(number.ended(Outcome::no_answer), "without a final response");
  add(number.ended(Outcome::unknown), "not followed to the end");
  return fmt::format(
      "{}{}", fmt::join(parts, ", "),
      number.rerouted != 0 ? fmt::format("; the network routed {} as an emergency", with_commas(number.rerouted)) : "");
}

std::string describe_sender(const Hop& hop, Identities identities) {
  if (!hop.proxy) {
    return "phones";
  }
  return std::string{hop.may_be_from_phone && identities == Identities::masked ? masked_text
                                                                               : hop.proxy->text().view()};
}

std::string describe_receiver(const Hop& hop, Identities identities) {
  return hop.may_be_to_phone && identities == Identities::masked ? fmt::format("{}:{}", masked_text, hop.server.port)
                                                                 : format_endpoint(hop.server);
}

std::string describe_networks(const std::vector<Network>& networks) {
  constexpr size_t most_named = 8;
  std::vector<std::string> parts;
  for (const Network& each : std::span{networks}.first(std::min(networks.size(), most_named))) {
    parts.push_back(each.country() ? fmt::format("{} ({})", each.name(), each.country().code()) : each.name());
  }
  return fmt::format("{}{}", fmt::join(parts, ", "),
                     networks.size() > most_named ? fmt::format(" and {} more", networks.size() - most_named) : "");
}

}  // namespace sosgate::survey
