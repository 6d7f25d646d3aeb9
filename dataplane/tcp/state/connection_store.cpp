#include "dataplane/tcp/state/connection_store.h"

#include <algorithm>
#include <bit>

namespace sosgate::tcp {
namespace {

using Entry = StoreLayout::Entry;
using Detail = StoreLayout::Detail;

constexpr uint32_t store_slots = StoreLayout::slots;
constexpr uint32_t store_probes = 16;
constexpr uint32_t acknowledged_bit = 1;
constexpr uint32_t closed_bit = 2;
constexpr uint32_t aligned_bit = 4;
constexpr std::array<uint32_t, 2> between_messages_bits{8, 16};

// An entry makes way for another after this long without a segment.
constexpr uint32_t closed_lifetime = 120;
constexpr uint32_t open_lifetime = 24 * 3600;

bool is_stale(const Entry& entry, uint32_t now) {
  return uint64_t{entry.touched} + ((entry.flags & closed_bit) != 0 ? closed_lifetime : open_lifetime) < now;
}

ConnectionGuard::Ends ends_of(const Key& key) {
  return {{{key.addresses[0], key.ports[0]}, {key.addresses[1], key.ports[1]}}};
}

bool is_out_of_step(uint32_t flags) { return (flags & (aligned_bit | closed_bit)) == 0; }

}  // namespace

ConnectionStore::ConnectionStore(const std::string& path, const std::string& working_path, Paging paging) {
  if (path.empty()) {
    layout_ = static_cast<StoreLayout*>(memory_.emplace(sizeof(StoreLayout), paging).data());
    layout_->write_header();
    return;
  }
  layout_ = &file_.emplace(path).layout();
  may_be_outdated_ = layout_->working_copy_id != 0;
  if (!working_path.empty()) {
    layout_ = &working_copy_.emplace(working_path).layout();
    may_be_outdated_ &= !ConnectionBackup::is_ahead(*working_copy_, *file_);
    backup_.emplace(*file_, *working_copy_);
  } else {
    layout_->working_copy_id = 0;
  }
}

uint64_t ConnectionStore::id_of(const Key& key) const { return key.hash(layout_->seed) | uint64_t{1} << 63; }

std::optional<ConnectionGuard::Ends> ConnectionStore::ends_in(uint32_t slot) const {
  Detail::KeyWords words{};
  std::ranges::copy(layout_->details[slot].key, words.begin());
  const auto key = std::bit_cast<Key>(words);
  return id_of(key) == layout_->entries[slot].id ? std::optional{ends_of(key)} : std::nullopt;
}

uint32_t ConnectionStore::find(const Key& key) const {
  const uint64_t id = layout_->was_ever_used != 0 ? id_of(key) : 0;
  for (uint32_t probe = 0; id != 0 && probe < store_probes; ++probe) {
    if (const uint32_t slot = (id + probe) % store_slots; layout_->entries[slot].id == id) {
      return slot;
    }
  }
  return not_stored;
}

uint32_t ConnectionStore::add(const Key& key, uint32_t now) {
  if (guard_ && !guard_->set_out_of_step(ends_of(key), false)) {
    return not_stored;
  }
  layout_->was_ever_used = 1;
  const uint64_t id = id_of(key);
  for (const bool take_stale : {false, true}) {
    for (uint32_t probe = 0; probe < store_probes; ++probe) {
      const uint32_t slot = (id + probe) % store_slots;
      Entry& entry = layout_->entries[slot];
      uint64_t owner = entry.id;
      uint32_t touched = entry.touched;
      const bool is_free = owner == 0 || (take_stale && is_stale(entry, now));
      const auto earlier = guard_ && is_free && owner != 0 ? ends_in(slot) : std::nullopt;
      if (is_free && entry.touched.compare_exchange_strong(touched, now) &&
          entry.id.compare_exchange_strong(owner, id)) {
        if (guard_ && earlier) {
          guard_->erase(*earlier);
        }
        entry.flags = aligned_bit;
        entry.shifts = 0;
        layout_->describe(slot, key, now);
        return slot;
      }
    }
  }
  if (guard_) {
    guard_->erase(ends_of(key));
  }
  return not_stored;
}

ConnectionStore::Record ConnectionStore::read(uint32_t slot) const {
  using Pair = std::array<uint32_t, 2>;
  const Entry& entry = layout_->entries[slot];
  const Detail& detail = layout_->details[slot];
  const uint32_t flags = entry.flags;
  Record record{std::bit_cast<Pair>(entry.shifts.load()), (flags & acknowledged_bit) != 0, (flags & closed_bit) != 0,
                (flags & aligned_bit) != 0};
  if (detail.has_positions != 0) {
    record.positions = {std::bit_cast<Pair>(detail.next.load()),
                        std::bit_cast<Pair>(detail.acked.load()),
                        {(flags & between_messages_bits[0]) != 0, (flags & between_messages_bits[1]) != 0}};
  }
  return record;
}

void ConnectionStore::write(uint32_t slot, const Key& key, const Record& record, uint32_t now) {
  constexpr auto in_order = std::memory_order_release;
  Entry& entry = layout_->entries[slot];
  Detail& detail = layout_->details[slot];
  if (entry.id != id_of(key)) {
    return;
  }
  // In this order, a kill between any two stores leaves a record that is true, or that has edits in flight.
  if (const auto shifts = std::bit_cast<uint64_t>(record.shifts); entry.shifts != shifts) {
    entry.flags.store(0, in_order);
    entry.shifts.store(shifts, in_order);
  }
  if (detail.has_positions == 0) {
    layout_->describe(slot, key, detail.since);  // Version 1 had no addresses.
  }
  uint32_t flags = (record.is_acknowledged ? acknowledged_bit : 0) | (record.is_closed ? closed_bit : 0) |
                   (record.is_aligned ? aligned_bit : 0);
  if (record.positions) {
    entry.flags.store(entry.flags & ~(between_messages_bits[0] | between_messages_bits[1]), in_order);
    for (size_t direction = 0; direction < 2; ++direction) {
      flags |= record.positions->is_between_messages[direction] ? between_messages_bits[direction] : 0;
    }
    detail.next.store(std::bit_cast<uint64_t>(record.positions->next), in_order);
    detail.acked.store(std::bit_cast<uint64_t>(record.positions->acked), in_order);
    detail.has_positions.store(1, in_order);
  }
  entry.touched.store(now, in_order);
  if (guard_) {
    flags |= guard_->has_ended(ends_of(key)) ? closed_bit : 0;
    guard_->set_out_of_step(ends_of(key), is_out_of_step(flags));
  }
  entry.flags.store(flags, in_order);
}

void ConnectionStore::erase(uint32_t slot, const Key& key) {
  uint64_t id = id_of(key);
  layout_->entries[slot].id.compare_exchange_strong(id, 0);
  if (guard_) {
    guard_->erase(ends_of(key));
  }
}

template <class Visit>
void ConnectionStore::for_each_unsettled(uint32_t now, Visit visit) const {
  const uint32_t slots = layout_->was_ever_used != 0 ? store_slots : 0;
  const Entry* entries = layout_->entries.data();
  for (uint32_t slot = 0; slot < slots; ++slot) {
    if (const Entry& entry = entries[slot]; entry.id != 0 && (entry.flags & closed_bit) == 0 && !is_stale(entry, now)) {
      visit(slot);
    }
  }
}

void ConnectionStore::share_with(ConnectionGuard guard) {
  guard_ = guard;
  for_each_unsettled(0, [&](uint32_t slot) {
    if (const auto ends = ends_in(slot)) {
      guard.set_out_of_step(*ends, is_out_of_step(layout_->entries[slot].flags));
    }
  });
}

void ConnectionStore::close_ended(ConnectionGuard guard) {
  for_each_unsettled(0, [&](uint32_t slot) {
    if (const auto ends = ends_in(slot); ends && guard.has_ended(*ends)) {
      layout_->entries[slot].flags |= closed_bit;
    }
  });
}

size_t ConnectionStore::count_unsettled(uint32_t now) const {
  size_t count = 0;
  for_each_unsettled(now, [&](uint32_t /*slot*/) { ++count; });
  return count;
}

std::vector<ConnectionStore::Unsettled> ConnectionStore::list_unsettled(uint32_t now) const {
  std::vector<Unsettled> list;
  for_each_unsettled(now, [&](uint32_t slot) {
    const Detail& detail = layout_->details[slot];
    const Record record = read(slot);
    Unsettled& each = list.emplace_back();
    each.ends = ends_in(slot);
    each.shifts = std::bit_cast<std::array<int32_t, 2>>(record.shifts);
    each.has_bytes_in_flight = !record.is_acknowledged;
    each.since = detail.since;
    each.last_seen = layout_->entries[slot].touched;
  });
  std::ranges::sort(list, {}, &Unsettled::since);
  return list;
}

std::error_code ConnectionStore::sync() const {
  const std::error_code error = backup_ ? backup_->save() : std::error_code{};
  return error || !file_ ? error : file_->sync();
}

}  // namespace sosgate::tcp
