#include "control/state/table_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "control/io/log.h"

namespace sosgate {
namespace {

// Restoring and rewriting go in steps, and changes are appended between them.
constexpr size_t slots_per_step = 32768;
constexpr size_t restored_per_step = 16384;
constexpr size_t min_bytes_before_rewrite = size_t{1} << 20;

Descriptor open_for_restoring(const std::string& path) {
  return Descriptor{open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
}

size_t size_of_file(const Descriptor& file) {
  struct stat status{};
  return file && fstat(file.number(), &status) == 0 ? static_cast<size_t>(status.st_size) : 0;
}

}  // namespace

TableStore::TableStore(std::string path, std::unique_ptr<SavedTable> table, LiveEngine& engine)
    : path_(std::move(path)),
      engine_(engine),
      table_(std::move(table)),
      old_draft_(open_for_restoring(StateFile::draft_of(path_))),
      old_log_(open_for_restoring(path_)) {
  if (!old_log_ && errno != ENOENT) {
    set_aside(path_, "it cannot be read: " + cause_of());
  }
  if (size_of_file(old_draft_) + size_of_file(old_log_) <= traits_.max_bytes_read_at_once) {
    restore();
  }
}

TableStore::~TableStore() {
  stop_thread();
  if (rewrite_ && !log_) {
    rewrite_->keep_draft();
  }
}

void TableStore::restore() {
  if (old_draft_) {
    restore_from(old_draft_);
  }
  if (const auto damage = old_log_ ? restore_from(old_log_) : std::nullopt) {
    set_aside(path_, *damage);
  }
  if (is_stopping_) {
    return;
  }
  if (left_out_ != 0) {
    log_warning(fmt::format("{0}: {1} {2} found no room; raise limits.{2}", path_, left_out_, traits_.format.table));
  }
  if (old_log_) {
    log_notice(fmt::format("restored {} {} from {}", restored_, traits_.format.table, path_));
  }
  old_draft_ = Descriptor{};
  old_log_ = Descriptor{};
  is_restoring_ = false;
}

std::optional<std::string> TableStore::restore_from(const Descriptor& file) {
  const size_t size = size_of_file(file);
  void* const pages = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.number(), 0);
  const auto unmap = [size](void* mapped) { munmap(mapped, size); };
  const std::unique_ptr<void, decltype(unmap)> mapping{pages == MAP_FAILED ? nullptr : pages, unmap};
  // Without this a bad sector would be a SIGBUS. Kernels before 5.14 do not know it.
  if (!mapping || (madvise(pages, size, MADV_POPULATE_READ) != 0 && errno != EINVAL)) {
    return size == 0 ? "it is empty" : "it cannot be read: " + cause_of();
  }
  return slot_log::read({static_cast<const char*>(pages), size}, traits_.format,
                        [this](FieldReader& fields, int version) { take(fields, version); });
}

void TableStore::take(FieldReader& fields, int version) {
  const auto result = is_stopping_ ? SavedTable::Restored::not_wanted : table_->restore(fields, version);
  if (result == SavedTable::Restored::not_wanted) {
    return;
  }
  ++(result == SavedTable::Restored::yes ? restored_ : left_out_);
  if (is_started_ && (restored_ + left_out_) % restored_per_step == 0) {
    turn();
  }
}

void TableStore::start() {
  is_started_ = true;
  loop_.post([this] {
    if (is_restoring_) {
      restore();
    }
    turn();
  });
  loop_.every(traits_.save_interval, [this] { turn(); });
  loop_.start();
}

void TableStore::stop_thread() {
  is_stopping_ = true;
  loop_.stop();
}

void TableStore::stop() {
  stop_thread();
  next_try_ = {};
  turn();
}

void TableStore::turn() {
  const Clock::time_point now = Clock::now();
  if (now < next_try_) {
    return;
  }
  try {
    if (!rewrite_ && is_rewrite_due()) {
      begin_rewrite();
    }
    do {
      append_changes();
      continue_rewrite();
    } while (!log_ && !is_restoring_ && (next_slot_ < table_->slots() || is_stopping_));
    if (log_ && !is_saving_.exchange(true)) {
      log_notice(fmt::format("{} are being saved again", traits_.format.table));
    }
  } catch (const std::runtime_error& error) {
    rewrite_synced_ = {};
    log_.reset();
    rewrite_.reset();
    next_try_ = now + std::chrono::seconds{2};
    if (is_saving_.exchange(false)) {
      log_warning(fmt::format("{}; {} are not saved until that is mended", error.what(), traits_.format.table));
    }
  }
}

bool TableStore::is_rewrite_due() const {
  const bool clock_was_stepped = std::chrono::abs(engine_.clock_offset() - clock_offset_) >= std::chrono::seconds{2};
  return !log_ || clock_was_stepped || appended_bytes_ > std::max(rewritten_bytes_, min_bytes_before_rewrite);
}

void TableStore::begin_rewrite() {
  // At first every record is still among the changes, restored or learnt, so the table need not be scanned.
  next_slot_ = std::exchange(has_begun_, true) ? 0 : table_->slots();
  rewritten_bytes_ = appended_bytes_ = 0;
  clock_offset_ = engine_.clock_offset();
  rewrite_ = std::make_unique<StateFile>(path_);
  rewrite_->append(traits_.format.header());
}

// Nothing is appended unless it is found.
Presence TableStore::append_slot(std::string& entries, size_t slot, Time now) {
  fields_.clear();
  FieldWriter writer{fields_};
  const Presence presence = table_->write(slot, now, writer);
  if (presence == Presence::found) {
    slot_log::append(entries, static_cast<uint32_t>(slot), fields_);
  }
  return presence;
}

void TableStore::append_changes() {
  const Time now = engine_.now();
  std::string entries;
  // A slot also seems empty while a worker is held up in the middle of writing it, so it gets a second look.
  for (const uint32_t slot : std::exchange(seemed_empty_, {})) {
    append_slot(entries, slot, now);
  }
  for (const uint32_t slot : table_->take_changed_slots()) {
    if (append_slot(entries, slot, now) == Presence::absent) {
      slot_log::append(entries, slot, "");
      seemed_empty_.push_back(slot);
    }
  }
  if (entries.empty()) {
    return;
  }
  table_->before_saving();
  for (StateFile* file : {log_.get(), rewrite_.get()}) {
    if (file != nullptr) {
      file->append(entries);
    }
  }
  (log_ ? appended_bytes_ : rewritten_bytes_) += entries.size();
}

void TableStore::continue_rewrite() {
  if (!rewrite_ || is_restoring_) {
    return;
  }
  const Time now = engine_.now();
  std::string entries;
  for (const size_t end = std::min(next_slot_ + slots_per_step, table_->slots()); next_slot_ < end; ++next_slot_) {
    append_slot(entries, next_slot_, now);
  }
  rewrite_->append(entries);
  rewritten_bytes_ += entries.size();
  if (next_slot_ < table_->slots()) {
    return;
  }
  if (!rewrite_synced_.valid()) {
    rewrite_synced_ = std::async(std::launch::async, [file = rewrite_.get()] { file->sync(); });
  }
  if (is_stopping_ || rewrite_synced_.wait_for(Duration{}) == std::future_status::ready) {
    rewrite_synced_.get();
    rewrite_->take_place();
    log_ = std::move(rewrite_);
  }
}

}  // namespace sosgate
