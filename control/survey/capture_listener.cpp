#include "control/survey/capture_listener.h"

#include "classifier/base/ranges.h"
#include "classifier/decision/request.h"
#include "classifier/loader/loader.h"

namespace sosgate::survey {

CaptureListener::CaptureListener(WireProfile& wire, const std::shared_ptr<const Policy>& given_policy)
    : wire_(wire),
      is_policy_given_(given_policy != nullptr),
      policy_(std::make_shared<Policy>(given_policy ? *given_policy : *default_policy())) {}

std::pair<Played, CaptureListener::Totals> CaptureListener::play(CaptureReader& reader, const Limits& limits,
                                                                 Outcome open_calls) {
  Settings settings;
  settings.sip_ports.emplace("any");
  settings.limits = limits;
  MemoryEngine engine{settings, policy_, Mode::observe, {.is_capture = true, .open_calls = open_calls}};
  engine.state().monitor = this;
  const Played played = sosgate::play(reader, engine, *this, {.burst_span = std::chrono::milliseconds{1}});
  Totals totals{};
  for (const CounterInfo& info : counter_table) {
    totals[static_cast<size_t>(info.counter)] = engine.total(info.counter);
  }
  return {played, totals};
}

void CaptureListener::on_message(Time /*time*/, const Envelope& envelope, const sip::Message& message) {
  wire_.add_message(envelope, message);
  if (is_initial_request(message) || message.start().method == sip::Method::register_) {
    wire_.add_initial_request(envelope, message, *policy_);
    if (!is_policy_given_) {
      infer_policy();
    }
  }
}

// The engine runs on this thread, so the very request that shows something is already judged by it.
void CaptureListener::infer_policy() {
  policy_->placement = wire_.placement().value_or(Placement::gm);
  // The networks are ranked again whenever the requests have grown by an eighth.
  if (++requests_ > ranked_at_ + ranked_at_ / 8) {
    ranked_at_ = requests_;
    // With its lists but no network, home makes nobody a roamer.
    Operator ours;
    for (const Network& network : wire_.networks().ours) {
      for (const Country country : network.plmn.value_or(Plmn{}).region()) {
        add_once(ours.countries, country);
      }
    }
    policy_->operators = Operators{std::move(ours), {}};
  }
}

}  // namespace sosgate::survey
