#include "control/survey/survey.h"

#include "classifier/base/ranges.h"
#include "classifier/decision/conditions.h"
#include "classifier/decision/request.h"
#include "classifier/loader/loader.h"

namespace sosgate::survey {
namespace {

// Whether the operator has already looked at this short number, and has named it in a `pass` rule.
bool is_named_by_pass_rule(const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  const auto rule =
      std::ranges::find_if(policy.rules, [&](const Rule& each) { return holds(each.when, request, verdict, policy); });
  return rule != policy.rules.end() && rule->action == Action::pass && !rule->when.number.empty();
}

class Listener final : public Monitor, public Observer {
 public:
  explicit Listener(Survey& survey)
      : survey_(survey), policy_(std::make_shared<Policy>(survey.policy ? *survey.policy : *default_policy())) {}

  std::shared_ptr<const Policy> policy() const { return policy_; }

  void on_message(Time time, const Envelope& envelope, const sip::Message& message) override {
    message_ = &message;
    survey_.wire.add_message(envelope, message);
    if (is_initial_request(message) || message.start().method == sip::Method::register_) {
      survey_.wire.add_initial_request(envelope, message, *policy_);
      if (!survey_.policy) {
        infer_policy();
      }
    }
    survey_.calls.add_message(time, envelope, message);
  }
  bool follows(const sip::Message& message) const override { return CallLog::follows(message); }
  bool awaits_bye() const override { return survey_.calls.awaits_bye(); }
  void on_call_begun(const Call& call) override {
    if (call.is_emergency() || !is_named_by_pass_rule(*message_, call.record.verdict, *policy_)) {
      survey_.calls.begin_hop(call);
    }
  }
  void on_call_ended(const Call& call) override { survey_.calls.end_hop(call); }

  // These tell less than the above.
  void verdict(const VerdictEvent& /*event*/) override {}
  void call_ended(const CallRecord& /*record*/) override {}
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}

 private:
  // The engine runs on this thread, so the very request that shows something is already judged by it.
  void infer_policy() {
    policy_->placement = survey_.placement();
    // The networks are ranked again whenever the requests have grown by an eighth.
    if (++requests_ > ranked_at_ + ranked_at_ / 8) {
      ranked_at_ = requests_;
      // With its lists but no network, home makes nobody a roamer.
      Operator ours;
      for (const Network& network : survey_.wire.networks().ours) {
        for (const Country country : network.plmn.value_or(Plmn{}).region()) {
          add_once(ours.countries, country);
        }
      }
      policy_->operators = Operators{std::move(ours), {}};
    }
  }

  Survey& survey_;
  std::shared_ptr<Policy> policy_;
  const sip::Message* message_ = nullptr;  // The last.
  uint64_t requests_ = 0;
  uint64_t ranked_at_ = 0;
};

}  // namespace

Survey::Survey(CaptureReader& reader, std::shared_ptr<const Policy> given_policy)
    : files(reader.paths()), policy(std::move(given_policy)) {
  Listener listener{*this};
  Settings settings;
  settings.sip_ports.emplace("any");
  settings.limits.calls = Survey::max_calls;
  // A node's tables would fill page by page with ordinary traffic, and those page faults would take half of the time.
  settings.limits.registrations = Survey::max_registrations;
  settings.limits.connections = Survey::max_connections;
  settings.limits.held_frames = 1024;
  MemoryEngine engine{settings, listener.policy(), Mode::observe, {.is_capture = true}};
  engine.state().monitor = &listener;

  played = play(reader, engine, listener, {.burst_span = std::chrono::milliseconds{1}});
  calls.finish();
  for (const CounterInfo& info : counter_table) {
    counters[static_cast<size_t>(info.counter)] = engine.total(info.counter);
  }
  // This is the survey's doing, and says nothing about the wire.
  has_forgotten_registrations = std::exchange(counters[static_cast<size_t>(Counter::registration_table_full)], 0) != 0;
  warnings = reader.warnings();
}

std::vector<Count> Survey::counts_of(CounterKind kind) const {
  std::vector<Count> moved;
  for (const CounterInfo& info : counter_table) {
    if (info.kind == kind && total(info.counter) != 0) {
      moved.push_back({info, total(info.counter)});
    }
  }
  return moved;
}

uint64_t Survey::blind_frames() const {
  uint64_t sum = 0;
  for (const Count& count : counts_of(CounterKind::blind)) {
    sum += count.value;
  }
  return sum;
}

double Survey::blind_share() const {
  return static_cast<double>(blind_frames()) / static_cast<double>(std::max<uint64_t>(played.frames, 1));
}

std::vector<const LoggedCall*> Survey::counted_calls() const {
  std::vector<const LoggedCall*> found = calls.emergency_calls();
  std::erase_if(found, [](const LoggedCall* call) { return call->is_passed_by_rule(); });
  return found;
}

std::vector<const LoggedCall*> Survey::undetected_calls() const {
  std::vector<const LoggedCall*> found;
  std::ranges::copy_if(counted_calls(), std::back_inserter(found),
                       [](const LoggedCall* call) { return call->is_invite() && call->is_undetected(); });
  return found;
}

}  // namespace sosgate::survey
