#include "classifier/offline/handset/dial.h"

#include <fmt/core.h>

#include "classifier/sip/values.h"

namespace sosgate::handset {
namespace {

// The last Path URI of a 2xx to a REGISTER; nothing if the registration failed.
std::optional<std::string> granted_path(std::string_view response) {
  sip::Message message;
  if (message.read(response) || message.start().status / 100 != 2) {
    return std::nullopt;
  }
  return std::string{sip::split_name_address(sip::Items{message, sip::Header::path}.last()).uri};
}

Sender sender_of(const Profile& phone, const Attempt& attempt, uint32_t serial) {
  const Attachment attachment = phone.gives_location
                                    ? Attachment{attempt.access, phone.serving, phone.country(), phone.area_code}
                                    : Attachment{attempt.access};
  return sender_for({phone.has_sim ? phone.home : phone.serving, phone.domain, serial}, attachment,
                    attempt.registration);
}

Step try_in_ims(Progress& call, const Network& network, uint32_t serial) {
  Step step{call.tried.back()};
  const Attempt& attempt = step.attempt;
  const Sender sender = sender_of(call.phone, attempt, serial);
  const auto send = [&](const std::string& request) { return Exchange{request, network(sender, request)}; };
  const std::string call_id = fmt::format("{}-{}@handset.invalid", serial, call.tried.size());

  if (attempt.registration != Registered::none) {
    step.registration = send(write_register(sender, "register-" + call_id));
    const auto path = granted_path(step.registration.response);
    if (!path) {
      step.reaction = react(call, step.registration.response);
      return step;
    }
    call.path = *path;
  }
  const Geolocation geolocation = attempt.is_emergency() ? call.phone.geolocation : Geolocation::none;
  step.invite = send(write_invite(sender, {"call-" + call_id, call.number, attempt.urn, geolocation}));
  step.reaction = react(call, step.invite.response);
  if (step.reaction.status >= 300) {
    send(write_ack(step.invite.request, step.invite.response));
  }
  return step;
}

}  // namespace

Journey dial(const Profile& phone, const DialString& number, const Network& network, uint32_t serial) {
  Journey journey{recognise(phone, number)};
  Progress call{phone, number};
  // No way is tried twice, so this ends.
  for (auto next = first_attempt(phone, journey.recognition); next; next = journey.steps.back().reaction.next) {
    call.tried.push_back(*next);
    journey.steps.push_back(next->domain == Domain::ims ? try_in_ims(call, network, serial)
                                                        : Step{.attempt = *next, .reaction{.heard = Heard::accepted}});
  }
  return journey;
}

}  // namespace sosgate::handset
