// Plays captures through the pipeline in observe mode, and keeps what the reports need.
#pragma once

#include "control/capture/player.h"
#include "control/survey/call_log.h"
#include "control/survey/wire_profile.h"

namespace sosgate::survey {

struct Count {
  CounterInfo info;
  uint64_t value = 0;
};

struct Survey {
  static constexpr size_t max_registrations = 20'000;
  static constexpr size_t max_calls = 50'000;
  static constexpr size_t max_connections = 20'000;

  // Without a policy, the built-in one applies, with the placement and the home country that the traffic shows.
  Survey(CaptureReader& reader, std::shared_ptr<const Policy> given_policy);

  uint64_t total(Counter counter) const { return counters[static_cast<size_t>(counter)]; }
  // Those that have moved.
  std::vector<Count> counts_of(CounterKind kind) const;
  uint64_t blind_frames() const;
  double blind_share() const;
  Placement placement() const { return wire.placement().value_or(policy ? policy->placement : Placement::gm); }
  // The emergency calls without those that a rule passes.
  std::vector<const LoggedCall*> counted_calls() const;
  // The INVITEs among them for which the phone dialled digits.
  std::vector<const LoggedCall*> undetected_calls() const;

  std::vector<std::string> files;
  std::shared_ptr<const Policy> policy;
  WireProfile wire;
  CallLog calls;
  bool has_forgotten_registrations = false;
  Played played;
  std::array<uint64_t, counter_table.size()> counters{};
  std::vector<std::string> warnings;  // About the files.
};

}  // namespace sosgate::survey
