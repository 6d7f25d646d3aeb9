// The file `calls`, by which the next process takes up the calls in progress.
#pragma once

#include "control/state/saved_table.h"
#include "dataplane/engine/live_engine.h"

namespace sosgate {

constexpr slot_log::Format calls_format{"calls", 1};

void write_fields(const Call& call, FieldWriter& fields);
Call read_call(FieldReader& fields);

class SavedCalls final : public SavedTable {
 public:
  // `observer` gets the record of a call that finds no room. `write_out_records` returns once the records of the calls
  // that have ended are in the audit log.
  SavedCalls(LiveEngine& engine, Observer& observer, std::function<void()> write_out_records)
      : engine_(engine),
        table_(engine.state().calls),
        observer_(observer),
        write_out_records_(std::move(write_out_records)) {}

  // A call must be back before its next message.
  Traits traits() const override { return {calls_format, std::chrono::milliseconds{5}, SIZE_MAX}; }
  size_t slots() const override { return table_.slots(); }
  std::vector<uint32_t> take_changed_slots() override { return table_.take_changed_slots(); }
  Presence write(size_t slot, Time now, FieldWriter& fields) override;
  // A process that is killed may then report a call twice, but never leave one out.
  void before_saving() override { write_out_records_(); }
  Restored restore(FieldReader& fields, int version) override;

 private:
  LiveEngine& engine_;
  Calls& table_;
  Observer& observer_;
  std::function<void()> write_out_records_;
};

}  // namespace sosgate
