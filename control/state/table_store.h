// Keeps a table in a file, from a thread of its own, so that it survives a restart and kill -9.
// That thread never waits for the disk: a busy one would keep later changes from the page cache, which outlives us.
#pragma once

#include <atomic>
#include <future>
#include <memory>
#include <vector>

#include "control/io/event_loop.h"
#include "control/state/saved_table.h"
#include "control/state/state_directory.h"
#include "dataplane/engine/live_engine.h"

namespace sosgate {

class TableStore {
 public:
  // Reads a small file at once, so that even the first message finds its record.
  TableStore(std::string path, std::unique_ptr<SavedTable> table, LiveEngine& engine);
  ~TableStore();

  // Reads a large file while the workers forward. What they learn meanwhile is saved.
  void start();
  void stop_thread();
  // Writes the last changes too.
  void stop();

  bool is_saving() const { return is_saving_; }
  bool is_restoring() const { return is_restoring_; }

 private:
  using Clock = std::chrono::steady_clock;

  void restore();
  // What is wrong with the file, if anything.
  std::optional<std::string> restore_from(const Descriptor& file);
  void take(FieldReader& fields, int version);

  void turn();
  bool is_rewrite_due() const;
  void begin_rewrite();
  Presence append_slot(std::string& entries, size_t slot, Time now);
  void append_changes();
  void continue_rewrite();

  std::string path_;
  LiveEngine& engine_;
  std::unique_ptr<SavedTable> table_;
  SavedTable::Traits traits_ = table_->traits();

  // What the last process left. If it ended during a rewrite, its newest changes may be in its draft alone.
  Descriptor old_draft_;
  Descriptor old_log_;
  size_t restored_ = 0;
  size_t left_out_ = 0;

  // Slots are numbered anew by each process, so there is no log until the first rewrite is done.
  std::unique_ptr<StateFile> log_;
  std::unique_ptr<StateFile> rewrite_;
  std::future<void> rewrite_synced_;
  size_t next_slot_ = 0;  // The rewrite's.
  size_t rewritten_bytes_ = 0;
  size_t appended_bytes_ = 0;
  Duration clock_offset_{};  // When the rewrite began. The file has the system's time, and the table the workers'.
  std::vector<uint32_t> seemed_empty_;
  std::string fields_;
  Clock::time_point next_try_;
  bool is_started_ = false;
  bool has_begun_ = false;

  std::atomic<bool> is_saving_{true};
  std::atomic<bool> is_restoring_{true};
  std::atomic<bool> is_stopping_{false};
  EventLoop loop_{std::string{traits_.format.table}};
};

}  // namespace sosgate
