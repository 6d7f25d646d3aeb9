#include "dataplane/tcp/state/connection_backup.h"

#include <algorithm>

#include "classifier/base/hash.h"

namespace sosgate::tcp {
namespace {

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
  to_entry.touched = entry.touched.load();
}

struct StoredSlot {
  StoredSlot(const StoreLayout& from, uint32_t slot) { copy_slot(from, slot, entry, detail); }

  uint64_t checksum() const {
    return entry.id != 0 ? hash_text({reinterpret_cast<const char*>(this), sizeof *this}) | 1 : 0;
  }

  StoreLayout::Entry entry{};
  StoreLayout::Detail detail{};
};
static_assert(sizeof(StoredSlot) == sizeof(StoreLayout::Entry) + sizeof(StoreLayout::Detail));

}  // namespace

ConnectionBackup::ConnectionBackup(const ConnectionFile& saved, const ConnectionFile& working)
    : saved_(saved),
      working_(working),
      checksums_(StoreLayout::slots),
      is_saved_as_used_(saved.layout().was_ever_used != 0) {
  StoreLayout& from = saved.layout();
  StoreLayout& to = working.layout();
  const bool must_fill = !is_ahead(working, saved);
  if (must_fill) {
    to.working_copy_id = random_word();
    to.seed = from.seed;
    to.was_ever_used = from.was_ever_used.load();
  }
  for (uint32_t slot = 0; slot < StoreLayout::slots; ++slot) {
    if (from.entries[slot].id == 0 && to.entries[slot].id == 0) {
      continue;
    }
    if (must_fill) {
      copy_slot(from, slot, to.entries[slot], to.details[slot]);
    }
    checksums_[slot] = StoredSlot{from, slot}.checksum();
  }
  from.working_copy_id = to.working_copy_id;  // Last, so that a copy which is cut short is made again.
}

ConnectionBackup::~ConnectionBackup() {
  if (!save() && !saved_.write(saved_.layout().working_copy_id, uint64_t{0})) {
    working_.remove();
  }
}

bool ConnectionBackup::is_ahead(const ConnectionFile& working, const ConnectionFile& saved) {
  return saved.layout().working_copy_id != 0 && saved.layout().working_copy_id == working.layout().working_copy_id;
}

std::error_code ConnectionBackup::save() {
  const StoreLayout& from = working_.layout();
  const StoreLayout& to = saved_.layout();
  if (from.was_ever_used == 0) {
    return {};
  }
  if (!is_saved_as_used_) {
    if (const std::error_code error = saved_.write(to.was_ever_used, {1})) {
      return error;
    }
    is_saved_as_used_ = true;
  }
  for (uint32_t slot = 0; slot < StoreLayout::slots; ++slot) {
    if (from.entries[slot].id == 0 && checksums_[slot] == 0) {
      continue;
    }
    const StoredSlot copy{from, slot};
    if (const uint64_t checksum = copy.checksum(); checksum != checksums_[slot]) {
      if (const std::error_code error = saved_.write(to.details[slot], copy.detail)) {
        return error;
      }
      if (const std::error_code error = saved_.write(to.entries[slot], copy.entry)) {
        return error;
      }
      checksums_[slot] = checksum;
    }
  }
  return {};
}

}  // namespace sosgate::tcp
