#include "cli/story_format.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

namespace sosgate::cli {
namespace {

using handset::Domain;
using handset::Heard;

std::string story_line(std::string_view topic, std::string_view text) {
  return text.empty() ? "" : fmt::format("{:<9}{}\n", topic, printable(text));
}

std::string phone_text(const handset::Profile& phone) {
  const std::string country{phone.country() ? phone.country().code() : "no country"};
  std::string text = phone.has_sim ? "SIM of " + phone.home.text() : "no SIM";
  if (!phone.gives_location) {
    text += fmt::format(", on {}, giving no location", name(phone.access));
  } else if (phone.access == Access::wlan) {
    text += fmt::format(", on wlan in {}, {}", country,
                        phone.cellular ? fmt::format("beside {} on {}", name(*phone.cellular), phone.serving.text())
                                       : "with no 3GPP access");
  } else {
    text += fmt::format(", {} {} ({}) on {}", phone.is_home() ? "at home on" : "visiting", phone.serving.text(),
                        country, name(phone.access));
  }
  return text + (phone.has_sim && !phone.can_call_normally() ? ", in limited service" : "");
}

std::string recognition_text(const DialString& number, const handset::Recognition& recognition) {
  if (recognition.list == handset::KnownFrom::button) {
    return fmt::format("the emergency button, which is {}", recognition.urn.view());
  }
  if (!recognition.recognised()) {
    return fmt::format("{}: not recognised as an emergency number{}{}", number.view(),
                       recognition.unused.empty() ? "" : "; ", recognition.unused);
  }
  return fmt::format("{}: recognised from the {} list, as {}", number.view(), name(recognition.list),
                     recognition.urn.view());
}

std::string_view request_uri(std::string_view request) { return sip::read_start_line(request).uri; }

std::string attempt_text(const handset::Profile& phone, const handset::Step& step) {
  const handset::Attempt& attempt = step.attempt;
  if (attempt.domain == Domain::circuit_switched) {
    return attempt.is_emergency() ? "an emergency call in the CS domain, which sosgate does not see"
                                  : "a normal call to the digits in the CS domain, which has no category for the URN";
  }
  if (step.invite.request.empty()) {
    return fmt::format("{} REGISTER on {}", name(attempt.registration), name(attempt.access));
  }
  constexpr auto openings = words("", "on its normal registration", "emergency REGISTER", "unregistered");
  const bool has_location = attempt.is_emergency() && phone.geolocation != handset::Geolocation::none;
  return fmt::format("{}, {}INVITE {} on {}{}", openings[static_cast<size_t>(attempt.registration)],
                     attempt.registration == Registered::emergency ? "then " : "", request_uri(step.invite.request),
                     name(attempt.access),
                     has_location ? fmt::format(", location by {}", name(phone.geolocation)) : "");
}

std::string reason_text(const Verdict& verdict, const Policy& policy) {
  if (!verdict.is_found()) {
    // A doubtful number that a rule passes, or that has keep_number, is listed too.
    return verdict.list != ListRole::none
               ? describe_list(verdict, policy) + "; it only may be an emergency, and the policy allows it no 380"
               : fmt::format("{} is on no list that applies to this phone", verdict.number.view());
  }
  const bool is_plain = verdict.rule.view().starts_with("default-");
  const std::string list = verdict.number.empty() ? "" : describe_list(verdict, policy);
  const std::string rule = is_plain ? "" : "rule " + describe_rule(verdict, policy);
  return list + (list.empty() || rule.empty() ? "" : "; ") + rule;
}

std::string reaction_text(const handset::Step& step) {
  const handset::Reaction& reaction = step.reaction;
  const std::string_view then = reaction.next ? "it tries again" : "it gives up";
  switch (reaction.heard) {
    case Heard::accepted:
      return "the call is accepted";
    case Heard::accepted_as_emergency:
      return "the call is accepted as an emergency call: it keeps this call, and starts no other";
    case Heard::redirected:
      return fmt::format(
          "380 with {}: {}",
          reaction.contact.empty() ? "no service in Contact" : fmt::format("Contact {}", reaction.contact.view()),
          reaction.next ? "it ACKs, and redials" : "it ACKs, but has no way left to try");
    case Heard::untrusted_380:
      return fmt::format("380 whose P-Asserted-Identity is not the phone's Path, so an ordinary failure: {}", then);
    case Heard::anonymous_offer:
      return fmt::format("{} that offers an unregistered call: {}", reaction.status, then);
    case Heard::failure:
      break;
  }
  return fmt::format("failure {}: {}", reaction.status, then);
}

std::vector<std::string_view> messages_of(const handset::Step& step) {
  std::vector<std::string_view> messages{step.registration.request, step.registration.response, step.invite.request,
                                         step.invite.response};
  std::erase(messages, "");
  return messages;
}

Json step_json(const handset::Step& step, const std::optional<handset::Decided>& decided, bool messages) {
  const bool in_ims = step.attempt.domain == Domain::ims;
  Json json;
  json["domain"] = name(step.attempt.domain);
  json["access"] = text_or_null(in_ims ? name(step.attempt.access) : "");
  json["registration"] = text_or_null(in_ims ? name(step.attempt.registration) : "");
  json["urn"] = text_or_null(step.attempt.urn.view());
  json["request_uri"] = text_or_null(request_uri(step.invite.request));
  json["verdict"] = decided ? verdict_json(decided->verdict, "INVITE", decided->call_id) : Json{};
  json["status"] = in_ims ? Json(step.reaction.status) : Json{};
  json["heard"] = name(step.reaction.heard);
  json["contact"] = text_or_null(step.reaction.contact.view());
  json["choice"] = text_or_null(step.reaction.choice);
  if (messages) {
    json["messages"] = messages_of(step);
  }
  return json;
}

}  // namespace

std::string outcome_text(const handset::Story& story) {
  if (story.journey.steps.empty()) {
    return "no call: the phone cannot place it";
  }
  if (story.outcome == handset::Outcome::failed) {
    return "failed";
  }
  const handset::Attempt& last = story.journey.steps.back().attempt;
  const size_t attempts = story.journey.steps.size();
  const auto& decided = story.decisions.back();
  return fmt::format(
      "{}{}, {}{}{}", story.reached.empty() ? "normal call" : "emergency call to ", story.reached.view(),
      last.domain == Domain::ims ? fmt::format("IMS on {}", name(last.access)) : "CS",
      attempts > 1 ? fmt::format(", attempt {}", attempts) : "",
      decided && decided->verdict.is_doubtful() ? ", or a 380 if the core does not know the number" : "");
}

std::string story_text(const handset::Profile& phone, const DialString& number, const handset::Story& story,
                       bool messages, const Policy& policy) {
  const handset::Journey& journey = story.journey;
  std::string text = story_line("phone", phone_text(phone));
  text += story_line("dials", recognition_text(number, journey.recognition));
  text += story_line("choice", journey.recognition.choice);
  for (size_t at = 0; at < journey.steps.size(); ++at) {
    const handset::Step& step = journey.steps[at];
    text += story_line("sends", attempt_text(phone, step));
    for (const std::string_view message : messages ? messages_of(step) : std::vector<std::string_view>{}) {
      text += fmt::format("\n{}\n", message);
    }
    if (const auto& decided = story.decisions[at]) {
      text += story_line("sosgate", verdict_summary(decided->verdict));
      text += story_line("why", reason_text(decided->verdict, policy));
      text += story_line("routing", describe_marking(decided->verdict, policy));
    }
    text += story_line("hears", step.attempt.domain == Domain::ims ? reaction_text(step) : "");
    text += story_line("choice", step.reaction.choice);
  }
  return text + story_line("outcome", outcome_text(story));
}

Json story_json(const handset::Profile& phone, const DialString& number, const handset::Story& story, bool messages) {
  const handset::Recognition& recognition = story.journey.recognition;
  Json json;
  json["number"] = text_or_null(number.view());
  json["home"] = text_or_null(phone.has_sim ? phone.home.text() : "");
  json["serving"] = text_or_null(phone.gives_location ? phone.serving.text() : "");
  json["access"] = name(phone.access);
  json["visited"] = phone.gives_location ? Json(!phone.is_home()) : Json{};
  json["recognised"] = recognition.recognised();
  json["list"] = text_or_null(recognition.recognised() ? name(recognition.list) : "");
  json["recognised_as"] = text_or_null(recognition.urn.view());
  json["choice"] = text_or_null(recognition.choice);
  json["attempts"] = Json::array();
  for (size_t at = 0; at < story.journey.steps.size(); ++at) {
    json["attempts"].push_back(step_json(story.journey.steps[at], story.decisions[at], messages));
  }
  json["outcome"] = name(story.outcome);
  json["urn"] = text_or_null(story.reached.view());
  return json;
}

}  // namespace sosgate::cli
