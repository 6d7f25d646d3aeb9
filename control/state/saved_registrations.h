// The file `registrations`. Version 1, which is still read, has fingerprints of 4 bytes and ends with the Path.
#pragma once

#include "control/state/saved_table.h"
#include "dataplane/engine/live_engine.h"

namespace sosgate {

constexpr slot_log::Format registrations_format{"registrations", 2};

void write_fields(const Registration& registration, FieldWriter& fields);
Registration read_registration(FieldReader& fields, int version);

// The same, on a clock that is this far ahead.
Registration shifted(Registration registration, Duration offset);

class SavedRegistrations final : public SavedTable {
 public:
  explicit SavedRegistrations(LiveEngine& engine) : engine_(engine), table_(engine.state().registrations) {}

  // A megabyte has some thousands, which take a few milliseconds.
  Traits traits() const override { return {registrations_format, std::chrono::milliseconds{20}, size_t{1} << 20}; }
  size_t slots() const override { return table_.slots(); }
  std::vector<uint32_t> take_changed_slots() override { return table_.take_changed_slots(); }
  Presence write(size_t slot, Time now, FieldWriter& fields) override;
  // What the workers have learnt meanwhile takes precedence.
  Restored restore(FieldReader& fields, int version) override;

 private:
  LiveEngine& engine_;
  Registrations& table_;
  Time started_ = engine_.now();
};

}  // namespace sosgate
