#include "control/survey/survey.h"

#include "classifier/decision/decide.h"
#include "control/survey/capture_listener.h"

namespace sosgate::survey {
namespace {

// Whether the operator has already looked at this short number, and has named it in a `pass` rule.
bool is_named_by_pass_rule(const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  const Rule* rule = find_rule(request, policy, verdict);
  return rule != nullptr && rule->action == Action::pass && !rule->when.number.empty();
}

class Listener final : public CaptureListener {
 public:
  explicit Listener(Survey& survey) : CaptureListener(survey.wire, survey.policy), survey_(survey) {}

  void on_message(Time time, const Envelope& envelope, const sip::Message& message) override {
    message_ = &message;
    CaptureListener::on_message(time, envelope, message);
    survey_.calls.add_message(time, envelope, message);
  }
  bool follows(const sip::Message& message) const override { return CallLog::follows(message); }
  bool awaits_bye() const override { return survey_.calls.awaits_bye(); }
  void on_call_begun(const Call& call) override {
    if (call.is_emergency() || !is_named_by_pass_rule(*message_, call.record.verdict, policy())) {
      survey_.calls.begin_hop(call);
    }
  }
  void on_call_ended(const Call& call) override { survey_.calls.end_hop(call); }

 private:
  Survey& survey_;
  const sip::Message* message_ = nullptr;  // The last.
};

}  // namespace

Survey::Survey(CaptureReader& reader, std::shared_ptr<const Policy> given_policy)
    : files(reader.paths()), policy(std::move(given_policy)) {
  Limits limits;
  limits.calls = Survey::max_calls;
  // A node's tables would fill page by page with ordinary traffic, and those page faults would take half of the time.
  limits.registrations = Survey::max_registrations;
  limits.connections = Survey::max_connections;
  limits.held_frames = 1024;
  std::tie(played, counters) = Listener{*this}.play(reader, limits, Outcome::no_answer);
  calls.finish();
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
