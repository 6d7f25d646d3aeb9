// A fixed-size table of records that all workers read and write, and that the control thread may read.
//
// Each slot is a sequence lock. Readers write nothing, so they never delay a worker. A writer claims one slot for the
// length of a copy; whoever meets a claim tries a bounded number of times and then gives up, so nobody blocks.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <optional>
#include <type_traits>
#include <utility>

#include "classifier/base/buckets.h"
#include "classifier/base/prefetch.h"
#include "classifier/base/text.h"
#include "classifier/base/zeroed_array.h"
#include "classifier/sessions/tables/racing_words.h"

namespace sosgate {

// What is known of a slot without reading its record.
struct SlotLabel {
  uint32_t expires = 0;  // In seconds. 0 in an empty slot.
  uint32_t tag : 31 = 0;
  uint32_t expendable : 1 = 0;  // It may be evicted before it expires.

  static uint32_t tag_of(uint64_t key) { return key & 0x7fffffff; }
  static SlotLabel of(uint64_t key, uint32_t expires, bool expendable) {
    return {std::max(expires, 1U), tag_of(key) & 0x7fffffff, expendable ? 1U : 0U};
  }
  bool is_empty() const { return expires == 0; }
  bool is_live(uint32_t now) const { return expires > now; }
  bool operator==(const SlotLabel&) const = default;
};

enum class Eviction : uint8_t {
  spare_only,  // As the next, and half of the bucket stays free for records that matter more.
  expired_only,
  expendable_too,
};

// A slot holds the first `UsualSize` bytes of a record. One that reports a larger size_in_use() continues in a second
// array, whose pages by default take no memory until they are used.
template <class Record, size_t UsualSize = sizeof(Record)>
class SharedTable {
  static_assert(std::is_trivially_copyable_v<Record> && sizeof(Record) % 8 == 0 && UsualSize >= sizeof(FourWords));
  static constexpr int max_tries = 2000;

  static constexpr size_t overflow_size = sizeof(Record) - UsualSize;

  struct Slot {
    std::atomic<uint64_t> version;  // Odd while claimed.
    std::array<char, UsualSize> bytes;
  };

  static size_t overflow_of(const Record& record) {
    static_assert(overflow_size % sizeof(FourWords) == 0);
    return (std::clamp(record.size_in_use(), UsualSize, sizeof(Record)) - UsualSize + 15) / 16 * 16;
  }

  // The fences keep a copy between the two reads or writes of its slot's version.
  void copy_out(size_t index, Record& record) const {
    auto* to = reinterpret_cast<char*>(&record);
    copy_racing(to, slots_[index].bytes.data(), UsualSize);
    if constexpr (overflow_size != 0) {
      copy_racing(to + UsualSize, overflows_[index].data(), overflow_of(record));
    }
    std::atomic_thread_fence(std::memory_order_acquire);
  }
  void copy_in(size_t index, const Record& record) {
    const auto* from = reinterpret_cast<const char*>(&record);
    std::atomic_thread_fence(std::memory_order_release);
    copy_racing(slots_[index].bytes.data(), from, UsualSize);
    if constexpr (overflow_size != 0) {
      copy_racing(overflows_[index].data(), from + UsualSize, overflow_of(record));
    }
  }

 public:
  // The sole right to write one slot. False if it was not to be had.
  class Claim {
   public:
    Claim() = default;
    Claim(Claim&& other) noexcept : table_(std::exchange(other.table_, nullptr)), index_(other.index_) {}
    ~Claim() { release(); }

    void release() {
      if (table_ != nullptr) {
        auto& version = std::exchange(table_, nullptr)->slots_[index_].version;
        version.store(version.load(std::memory_order_relaxed) + 1, std::memory_order_release);
      }
    }

    explicit operator bool() const { return table_ != nullptr; }
    size_t index() const { return index_; }
    SlotLabel label() const { return table_->label(index_); }
    void read(Record& record) const { table_->copy_out(index_, record); }
    void write(const Record& record, SlotLabel label) {
      table_->copy_in(index_, record);
      table_->labels_[index_].store(label, std::memory_order_release);
    }
    void erase() { table_->labels_[index_].store({}, std::memory_order_release); }

   private:
    friend class SharedTable;
    Claim(SharedTable& table, size_t index) : table_(&table), index_(index) {}

    SharedTable* table_ = nullptr;
    size_t index_ = 0;
  };

  SharedTable(size_t capacity, Paging paging, Paging overflow_paging = Paging::on_demand)
      : buckets_(capacity),
        labels_(buckets_.slots(), paging),
        slots_(buckets_.slots(), paging),
        overflows_(overflow_size != 0 ? buckets_.slots() : 0, overflow_paging) {}

  size_t slots() const { return slots_.size(); }
  size_t bytes() const { return labels_.bytes() + slots_.bytes(); }
  SlotLabel label(size_t index) const { return labels_[index].load(std::memory_order_acquire); }

  size_t count_live(uint32_t now) const {
    size_t count = 0;
    for (size_t index = 0; index < slots(); ++index) {
      count += label(index).is_live(now) ? 1 : 0;
    }
    return count;
  }

  // The first slot from `from` up to `end` whose record has expired by `now`; else `end`.
  size_t find_expired(size_t from, size_t end, uint32_t now) const {
    for (size_t first = from - from % Buckets::width; first < end; first += Buckets::width) {
      // An empty slot wraps round.
      const uint32_t expired = bits_of_words([&](size_t at) { return halves_of_labels<0>(first + at) - 1 < now; }) &
                               UINT32_MAX << (std::max(from, first) - first);
      if (expired != 0) {
        return std::min(first + lowest_bit(expired), end);
      }
    }
    return end;
  }

  void prefetch(uint64_t key) const {
    for (const size_t first : buckets_.of(key)) {
      prefetch_line(&labels_[first]);
      prefetch_line(&labels_[first + Buckets::width / 2]);
    }
  }

  void prefetch_record(size_t index) const {
    prefetch_line(&labels_[index]);
    prefetch_object(slots_[index]);
  }

  // Calls visit(index, label) for each slot that may hold this key, until it returns true. Expired ones are included.
  template <class Visit>
  bool any_slot(uint64_t key, Visit visit) const {
    const auto [first, second] = buckets_.of(key);
    uint32_t tagged = tagged_in(first, key) | (second != first ? tagged_in(second, key) << Buckets::width : 0);
    for (; tagged != 0; tagged &= tagged - 1) {
      const size_t bit = lowest_bit(tagged);
      const size_t index = (bit < Buckets::width ? first : second) + bit % Buckets::width;
      if (const SlotLabel each = label(index);
          each.tag == SlotLabel::tag_of(key) && !each.is_empty() && visit(index, each)) {
        return true;
      }
    }
    return false;
  }

  // A consistent copy. False if the slot is empty or stayed claimed.
  bool read(size_t index, Record& record) const {
    const Slot& slot = slots_[index];
    for (int tries = 0; tries < max_tries; ++tries) {
      const uint64_t version = slot.version.load(std::memory_order_acquire);
      if (version % 2 == 0) {
        const bool is_empty = label(index).is_empty();
        copy_out(index, record);
        if (slot.version.load(std::memory_order_relaxed) == version) {
          return !is_empty;
        }
      }
    }
    return false;
  }

  Claim claim(size_t index) {
    auto& version = slots_[index].version;
    for (int tries = 0; tries < max_tries; ++tries) {
      uint64_t seen = version.load(std::memory_order_relaxed);
      if (seen % 2 == 0 && version.compare_exchange_weak(seen, seen + 1, std::memory_order_acquire)) {
        return {*this, index};
      }
    }
    return {};
  }

  // A slot for a new record, and its label as it was seen.
  struct Room {
    size_t index;
    SlotLabel label;
  };

  // In the emptier bucket; else, if allowed, that of the expendable record which expires first.
  // A slot that another writer has claimed still looks free, and only reading every slot tells them apart.
  template <bool SkipsClaimed = false>
  std::optional<Room> find_room(uint64_t key, uint32_t now, Eviction eviction) const {
    const auto usable_in = [&](size_t first) { return SkipsClaimed ? unclaimed_in(first) : UINT32_MAX; };
    std::optional<size_t> best;
    size_t most_free = eviction == Eviction::spare_only ? Buckets::width / 2 : 0;
    for (const size_t first : buckets_.of(key)) {
      const uint32_t free =
          usable_in(first) & bits_of_words([&](size_t at) { return halves_of_labels<0>(first + at) <= now; });
      if (const auto count = static_cast<size_t>(std::popcount(free)); count > most_free) {
        most_free = count;
        best = first + lowest_bit(free);
      }
    }
    if (!best && eviction == Eviction::expendable_too) {
      constexpr uint64_t none = UINT64_MAX;
      uint64_t oldest = none;  // Its time above its index.
      for (const size_t first : buckets_.of(key)) {
        const uint32_t usable = usable_in(first);
#pragma GCC unroll 16
        for (size_t at = 0; at < Buckets::width; ++at) {
          const SlotLabel each = label(first + at);
          oldest = std::min(
              oldest, (uint64_t{each.expires} << 32 | (first + at)) | (uint64_t{each.expendable & usable >> at} - 1));
        }
      }
      best = oldest != none ? std::optional<size_t>{static_cast<uint32_t>(oldest)} : std::nullopt;
    }
    if (!best) {
      return std::nullopt;
    }
    // A slot that has been taken since the search is offered only as an empty one, so claim_room looks again.
    const SlotLabel seen = label(*best);
    const bool is_still_so = !seen.is_live(now) || (most_free == 0 && seen.expendable != 0);
    return Room{*best, is_still_so ? seen : SlotLabel{}};
  }

  // The claim's label tells whether an old record is being displaced. `room` may have been found earlier.
  Claim claim_room(uint64_t key, uint32_t now, Eviction eviction, std::optional<Room> room = std::nullopt) {
    for (int tries = 0; tries < 4; ++tries, room.reset()) {
      if (!room) {
        room = tries == 0 ? find_room(key, now, eviction) : find_room<true>(key, now, eviction);
      }
      if (!room && tries == 0) {
        break;  // Both buckets are full.
      }
      if (!room || label(room->index) != room->label) {
        continue;  // The slot that it had chosen has changed meanwhile.
      }
      if (Claim claimed = claim(room->index); claimed && claimed.label() == room->label) {
        return claimed;
      }
    }
    return {};
  }

 private:
  // Of four labels, their times or else their tags and flags.
  template <int Half>
  FourWords halves_of_labels(size_t first) const {
    return __builtin_shufflevector(load_racing(&labels_[first]), load_racing(&labels_[first + 2]), Half, 2 + Half,
                                   4 + Half, 6 + Half);
  }

  // These give a bit for each of the bucket's slots.
  uint32_t tagged_in(size_t first, uint64_t key) const {
    return bits_of_words([&](size_t at) {
      return (halves_of_labels<1>(first + at) & SlotLabel::tag_of(UINT64_MAX)) == SlotLabel::tag_of(key);
    });
  }
  uint32_t unclaimed_in(size_t first) const {
    uint32_t bits = 0;
    for (size_t at = 0; at < Buckets::width; ++at) {
      bits |= uint32_t{slots_[first + at].version.load(std::memory_order_relaxed) % 2 == 0} << at;
    }
    return bits;
  }

  Buckets buckets_;
  ZeroedArray<std::atomic<SlotLabel>> labels_;
  ZeroedArray<Slot> slots_;
  ZeroedArray<std::array<char, overflow_size>> overflows_;
};

}  // namespace sosgate
