// Parse and verdict, beside the parsers of sofia-sip and libosip2.
#include <osipparser2/osip_parser.h>
#include <sofia-sip/msg.h>
#include <sofia-sip/sip_header.h>

#include "bench/pairs/pairs.h"
#include "classifier/decision/decide.h"

namespace sosgate::bench {

Invites::Invites(const Mix& mix) {
  constexpr uint32_t count = 128;
  const Population population{mix};
  policy_ = population.world().policy();
  for (uint32_t phone = 0; phone < count; ++phone) {
    Dialogue dialogue;
    dialogue.begin(population, phone * 7919 % mix.subscribers, Transport::udp, phone);
    invites_.push_back({"", dialogue.fate() == Fate::marked ? Action::mark : Action::reject, dialogue.urn});
    dialogue.write(invites_.back().text);
  }
  [[maybe_unused]] static const int osip_is_ready = parser_init();
}

double Invites::mean_bytes() const {
  double total = 0;
  for (const Invite& invite : invites_) {
    total += invite.text.size();
  }
  return total / invites_.size();
}

template <class Parse>
double Invites::time_each(std::string_view parser, size_t passes, Parse parse) const {
  // The first pass is not timed: it warms the caches.
  bool all_right = std::ranges::all_of(invites_, parse);
  const auto began = Stopwatch::now();
  for (size_t pass = 0; pass < passes; ++pass) {
    all_right = std::ranges::all_of(invites_, parse) && all_right;
  }
  const Duration taken = Stopwatch::now() - began;
  if (!all_right) {
    throw std::runtime_error(std::string{parser} + " got an INVITE wrong");
  }
  return nanoseconds_each(taken, passes * invites_.size());
}

double Invites::classify_ns() const {
  const Profiled profiled;
  sip::Message request;
  return time_each("the classifier", 32, [&](const Invite& invite) {
    if (request.read(invite.text)) {
      return false;
    }
    const Verdict verdict = decide(request, caller_of(request), *policy_);
    return verdict.action == invite.action && verdict.urn.view() == invite.urn.view();
  });
}

double Invites::sofia_ns() const {
  return time_each("sofia-sip", 2, [](const Invite& invite) {
    msg_t* message = msg_make(sip_default_mclass(), 0, invite.text.data(), static_cast<ssize_t>(invite.text.size()));
    const sip_t* parsed = sip_object(message);
    const bool is_right = parsed != nullptr && parsed->sip_request != nullptr && parsed->sip_error == nullptr &&
                          parsed->sip_payload != nullptr;
    msg_destroy(message);
    return is_right;
  });
}

double Invites::osip_ns() const {
  return time_each("libosip2", 1, [](const Invite& invite) {
    osip_message_t* message = nullptr;
    const bool is_right =
        osip_message_init(&message) == 0 && osip_message_parse(message, invite.text.data(), invite.text.size()) == 0;
    osip_message_free(message);
    return is_right;
  });
}

void classify_vs_sofia(benchmark::State& state) {
  Mix mix = redirected_invites();
  mix.abroad = 50;
  const Invites invites{mix};
  Medians medians;
  while (state.KeepRunning()) {
    const double ours = invites.classify_ns();
    const double sofia = invites.sofia_ns();
    const double osip = invites.osip_ns();
    state.SetIterationTime(ours / 1e9);
    medians.add("ns", ours);
    medians.add("baseline_ns", sofia);
    medians.add("osip_ns", osip);
    medians.add("ratio", sofia / ours);
    medians.add("osip_ratio", osip / ours);
  }
  medians.report(state);
  state.counters["message_bytes"] = invites.mean_bytes();
}

}  // namespace sosgate::bench
