// A fixed-size table of records that all workers read and write, and that the control thread may read.
//
// Each slot is a sequence lock. Readers write nothing, so they never delay a worker. A writer claims one slot for the
// length of a change. Whoever meets a claim tries a bounded number of times and then gives up, so nobody blocks.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "classifier/base/buckets.h"
#include "classifier/base/prefetch.h"
#include "classifier/base/text.h"
#include "classifier/base/zeroed_array.h"
#include "classifier/tables/lookup.h"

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

// Keeps a version odd for as long as it lasts. False if that was not to be had.
class WriteLock {
 public:
  static constexpr int max_tries = 50'000;  // Tens of microseconds, where a change takes one or two.

  WriteLock() = default;
  explicit WriteLock(std::atomic<uint64_t>& version) {
    for (int tries = 0; tries < max_tries && !version_; ++tries) {
      uint64_t seen = version.load(std::memory_order_relaxed);
      if (seen % 2 == 0 && version.compare_exchange_weak(seen, seen + 1, std::memory_order_acquire)) {
        version_.reset(&version);
      }
    }
  }
  explicit operator bool() const { return version_ != nullptr; }

 private:
  struct Release {
    void operator()(std::atomic<uint64_t>* version) const {
      version->store(version->load(std::memory_order_relaxed) + 1, std::memory_order_release);
    }
  };
  std::unique_ptr<std::atomic<uint64_t>, Release> version_;
};

enum class Eviction : uint8_t {
  spare_only,  // As the next, and half of the bucket stays free for records that matter more.
  expired_only,
  expendable_too,
};

// A slot holds the first `UsualSize` bytes of a record. One that reports a larger size_in_use() continues in a second
// array, whose pages take no memory until they are used.
template <class Record, size_t UsualSize = sizeof(Record)>
class SharedTable {
  // Records are copied in atomic words, because a reader may copy one that is being written.
  using Word = std::atomic<uint64_t>;
  static_assert(std::is_trivially_copyable_v<Record> && sizeof(Record) % sizeof(Word) == 0 &&
                UsualSize % sizeof(Word) == 0);
  static constexpr size_t key_lock_count = 1024;
  static constexpr size_t usual_words = UsualSize / sizeof(Word);
  static constexpr size_t overflow_words = sizeof(Record) / sizeof(Word) - usual_words;

  struct Slot {
    Word version;  // Odd while claimed.
    std::array<Word, usual_words> words;
  };

  // Calls copy(word, offset in the record) for each word in use. The first part tells how long the rest is.
  template <class Copy>
  void for_each_word(size_t index, const Record& record, Copy copy) const {
    Word* const words = slots_[index].words.data();
#pragma GCC unroll 8
    for (size_t at = 0; at < usual_words; ++at) {
      copy(words[at], at * sizeof(Word));
    }
    if constexpr (overflow_words != 0) {
      for (size_t at = 0; at < overflow_words && UsualSize + at * sizeof(Word) < record.size_in_use(); ++at) {
        copy(overflows_[index][at], UsualSize + at * sizeof(Word));
      }
    }
  }

  // The fences keep a copy between the two reads or writes of its slot's version.
  void copy_out(size_t index, Record& record) const {
    for_each_word(index, record, [&](const Word& word, size_t offset) {
      const uint64_t value = word.load(std::memory_order_relaxed);
      std::memcpy(reinterpret_cast<char*>(&record) + offset, &value, sizeof value);
    });
    std::atomic_thread_fence(std::memory_order_acquire);
  }
  void copy_in(size_t index, const Record& record) {
    std::atomic_thread_fence(std::memory_order_release);
    for_each_word(index, record, [&](Word& word, size_t offset) {
      word.store(load<uint64_t>(reinterpret_cast<const char*>(&record) + offset), std::memory_order_relaxed);
    });
  }

 public:
  // The sole right to write one slot. False if it was not to be had.
  class Claim {
   public:
    Claim() = default;
    Claim(WriteLock lock, SharedTable* table, size_t index) : lock_(std::move(lock)), table_(table), index_(index) {}

    explicit operator bool() const { return static_cast<bool>(lock_); }
    size_t index() const { return index_; }
    SlotLabel label() const { return table_->label(index_); }
    void read(Record& record) const { table_->copy_out(index_, record); }
    void write(const Record& record, SlotLabel label) {
      table_->copy_in(index_, record);
      table_->labels_[index_].store(label, std::memory_order_release);
    }
    void erase() { table_->labels_[index_].store({}, std::memory_order_release); }

   private:
    WriteLock lock_;
    SharedTable* table_ = nullptr;
    size_t index_ = 0;
  };

  SharedTable(size_t capacity, Paging paging)
      : buckets_(capacity),
        labels_(buckets_.slots(), paging),
        slots_(buckets_.slots(), paging),
        overflows_(overflow_words != 0 ? buckets_.slots() : 0, Paging::on_demand) {}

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
    // An empty slot wraps round.
    while (from < end && label(from).expires - 1 >= now) {
      ++from;
    }
    return from;
  }

  void prefetch_lock(uint64_t key) const { prefetch_line(&key_locks_[key % key_lock_count]); }
  void prefetch_record(size_t index) const {
    prefetch_line(&labels_[index]);
    prefetch_object(slots_[index]);
  }

  // Calls visit(index) for each slot that may hold this key, until it returns true. Expired ones are included.
  template <class Visit>
  bool any_slot(uint64_t key, Visit visit) const {
    const auto [first, second] = buckets_.of(key);
    prefetch_lines<2>(&labels_[second]);
    for (size_t at = 0; at < (second != first ? 2 : 1) * Buckets::width; ++at) {
      const size_t index = (at < Buckets::width ? first : second) + at % Buckets::width;
      if (const SlotLabel each = label(index); each.tag == SlotLabel::tag_of(key) && !each.is_empty() && visit(index)) {
        return true;
      }
    }
    return false;
  }

  // A consistent copy.
  Presence read(size_t index, Record& record) const {
    const Slot& slot = slots_[index];
    for (int tries = 0; tries < WriteLock::max_tries; ++tries) {
      const uint64_t version = slot.version.load(std::memory_order_acquire);
      if (version % 2 == 0) {
        const bool is_empty = label(index).is_empty();
        copy_out(index, record);
        if (slot.version.load(std::memory_order_relaxed) == version) {
          return is_empty ? Presence::absent : Presence::found;
        }
      }
    }
    return Presence::busy;
  }

  Claim claim(size_t index) { return {WriteLock{slots_[index].version}, this, index}; }

  // For whoever looks for a key and then inserts it, so that two cannot both find it absent. Keys share these.
  WriteLock lock(uint64_t key) { return WriteLock{key_locks_[key % key_lock_count]}; }

  // A slot for a new record. The claim's label tells whether an old one is being displaced.
  Claim claim_room(uint64_t key, uint32_t now, Eviction eviction) {
    for (int tries = 0; tries < 4; ++tries) {
      const std::optional<Room> room = find_room(key, now, eviction, tries != 0);
      if (!room) {
        break;
      }
      prefetch_record(room->index);
      if (Claim claimed = claim(room->index); claimed && claimed.label() == room->label) {
        return claimed;
      }
    }
    return {};
  }

 private:
  struct Room {
    size_t index;
    SlotLabel label;  // As it was seen.
  };

  // In the emptier bucket; else, if allowed, that of the expendable record which expires first.
  // A slot that another writer has claimed still looks free, and only reading every slot tells them apart.
  std::optional<Room> find_room(uint64_t key, uint32_t now, Eviction eviction, bool skips_claimed) const {
    std::optional<Room> best;
    std::optional<Room> oldest;
    size_t most_free = eviction == Eviction::spare_only ? Buckets::width / 2 : 0;
    for (const size_t first : buckets_.of(key)) {
      Room lowest{};
      size_t free = 0;
      for (size_t index = first; index < first + Buckets::width; ++index) {
        const SlotLabel each = label(index);
        if (skips_claimed && slots_[index].version.load(std::memory_order_relaxed) % 2 != 0) {
          continue;
        }
        if (!each.is_live(now)) {
          lowest = free++ == 0 ? Room{index, each} : lowest;
        } else if (each.expendable != 0 && (!oldest || each.expires < oldest->label.expires)) {
          oldest = {index, each};
        }
      }
      if (free > most_free) {
        most_free = free;
        best = lowest;
      }
    }
    return best || eviction != Eviction::expendable_too ? best : oldest;
  }

  Buckets buckets_;
  ZeroedArray<std::atomic<SlotLabel>> labels_;
  ZeroedArray<Slot> slots_;
  ZeroedArray<std::array<Word, overflow_words>> overflows_;
  ZeroedArray<Word> key_locks_{key_lock_count, Paging::upfront};
};

}  // namespace sosgate
