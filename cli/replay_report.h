// What `replay` prints: a line for each verdict as it comes, and a summary at the end.
#pragma once

#include <string>
#include <vector>

#include "dataplane/engine.h"

namespace sosgate::cli {

// Frames that could not be read because of how they were captured.
struct CaptureFlaws {
  uint64_t oversized = 0;
  uint64_t cut_off = 0;
};

class ReplayReport final : public Observer {
 public:
  explicit ReplayReport(bool json) : json_(json) {}

  void verdict(const VerdictEvent& event) override;
  void call_ended(const CallRecord& record) override;
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}

  // On standard error. `oversized` frames went around the pipeline.
  void print_summary(const Engine& engine, const CaptureFlaws& flaws);

 private:
  bool json_;
  std::array<uint64_t, count_of<Action>> actions_{};
  uint64_t unenforced_ = 0;
  std::vector<std::pair<Time, std::string>> calls_;
};

}  // namespace sosgate::cli
