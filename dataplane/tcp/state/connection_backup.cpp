#include "dataplane/tcp/state/connection_backup.h"

#include <algorithm>

#include "classifier/base/hash.h"

namespace sosgate::tcp {
namespace {

struct StoredSlot {
  StoreLayout::Entry entry;
  StoreLayout::Detail detail;

  uint64_t checksum() const {
    return entry.id != 0 ? hash_text({reinterpret_cast<const char*>(this), sizeof *this}) | 1 : 0;
  }
};
static_assert(sizeof(StoredSlot) == sizeof(StoreLayout::Entry) + sizeof(StoreLayout::Detail));

// If a worker writes meanwhile, the copy may mix two states of the record until the next one is made.
void copy_slot(const StoreLayout& from, uint32_t slot, StoreLayout::Entry& to_entry, StoreLayout::Detail& to_detail) {
  const StoreLayout::Entry& entry = from.entries[slot];
  const StoreLayout::Detail& detail = from.details[slot];
  const uint64_t id = entry.id;
  if (id != 0) {
    to_entry.shifts = entry.shifts.load();
    to_entry.flags = entry.flags.load();
    to_detail.has_positions = detail.has_positions.load();
    std::ranges::transform(detail.key, to_detail.key.begin(), [](const auto& word) { return word.load(); });
    to_detail.next = detail.next.load();
    to_detail.acked = detail.acked.load();
    to_detail.since = detail.since.load();
  }
  to_entry.id = id;
  to_entry.touched = entry.touched.load();  // Last, so that a restore which is cut short is made again.
}

}  // namespace

ConnectionBackup::ConnectionBackup(const ConnectionFile& saved, const ConnectionFile& working)
    : saved_(saved),
      working_(working),
      checksums_(StoreLayout::slots),
      is_saved_as_used_(saved.layout().was_ever_used != 0) {
  const StoreLayout& from = saved.layout();
  StoreLayout& to = working.layout();
  // A working copy with the same seed was left by a process that was killed, and is ahead of the disk. But a process
  // without a working copy may have run since, so the later record of each slot counts.
  const bool is_same_store = to.seed == from.seed;
  for (uint32_t slot = 0; slot < StoreLayout::slots; ++slot) {
    if (!is_same_store || from.entries[slot].touched > to.entries[slot].touched) {
      copy_slot(from, slot, to.entries[slot], to.details[slot]);
    }
    if (from.entries[slot].id != 0) {
      StoredSlot copy{};
      copy_slot(from, slot, copy.entry, copy.detail);
      checksums_[slot] = copy.checksum();
    }
  }
  to.was_ever_used = is_saved_as_used_ || (is_same_store && to.was_ever_used != 0) ? 1 : 0;
  to.seed = from.seed;
}

ConnectionBackup::~ConnectionBackup() {
  if (!save()) {
    working_.remove();
  }
}

std::error_code ConnectionBackup::save() {
  const StoreLayout& from = working_.layout();
  const StoreLayout& to = saved_.layout();
  if (from.was_ever_used == 0) {
    return {};
  }
  const auto write = [&]<class Part>(const Part& part, const Part& value) {
    return saved_.write(&part, std::as_bytes(std::span{&value, 1}));
  };
  if (!is_saved_as_used_) {
    if (const std::error_code error = write(to.was_ever_used, {1})) {
      return error;
    }
    is_saved_as_used_ = true;
  }
  for (uint32_t slot = 0; slot < StoreLayout::slots; ++slot) {
    if (from.entries[slot].id == 0 && checksums_[slot] == 0) {
      continue;
    }
    StoredSlot copy{};
    copy_slot(from, slot, copy.entry, copy.detail);
    if (const uint64_t checksum = copy.checksum(); checksum != checksums_[slot]) {
      const std::error_code error = write(to.details[slot], copy.detail);
      if (const std::error_code any = error ? error : write(to.entries[slot], copy.entry)) {
        return any;
      }
      checksums_[slot] = checksum;
    }
  }
  return {};
}

}  // namespace sosgate::tcp
