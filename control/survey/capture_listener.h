// Plays captures through the pipeline in observe mode, for `survey` and `report` alike. Without a policy the built-in
// one applies, with the placement and the home country that the traffic shows.
#pragma once

#include "control/capture/player.h"
#include "control/survey/wire_profile.h"

namespace sosgate::survey {

// By itself it follows only emergency calls, and those only until they are answered.
class CaptureListener : public Monitor, public Observer {
 public:
  using Totals = std::array<uint64_t, counter_table.size()>;

  CaptureListener(WireProfile& wire, const std::shared_ptr<const Policy>& given_policy);

  // `open_calls` is the outcome of a call that has none when the captures end.
  std::pair<Played, Totals> play(CaptureReader& reader, const Limits& limits, Outcome open_calls);

  void on_message(Time time, const Envelope& envelope, const sip::Message& message) override;
  bool follows(const sip::Message& /*message*/) const override { return false; }
  bool awaits_bye() const override { return false; }
  void on_call_begun(const Call& /*call*/) override {}
  void on_call_ended(const Call& /*call*/) override {}

  void verdict(const VerdictEvent& /*event*/) override {}
  void call_ended(const CallRecord& /*record*/) override {}
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}

 protected:
  const Policy& policy() const { return *policy_; }

 private:
  void infer_policy();

  WireProfile& wire_;
  bool is_policy_given_;
  std::shared_ptr<Policy> policy_;
  uint64_t requests_ = 0;
  uint64_t ranked_at_ = 0;
};

}  // namespace sosgate::survey
