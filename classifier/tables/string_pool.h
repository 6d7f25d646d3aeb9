// The few strings that nearly all registrations share: home domains, and the P-CSCFs' part of a Path.
// Any thread may add to it, and nothing is ever taken out.
#pragma once

#include <atomic>

#include "classifier/base/fixed_string.h"
#include "classifier/base/hash.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

class StringPool {
 public:
  using Id = uint16_t;  // 0 stands for the empty string.

  // 0 if the text is too long or finds no room.
  Id id_of(std::string_view text) {
    constexpr size_t probes = 8;
    const uint64_t hash = text.empty() || text.size() > Text::capacity ? 0 : hash_text(text) | 2;
    for (size_t probe = 0; hash != 0 && probe < probes; ++probe) {
      const size_t index = ((hash >> 32) + probe) % size;
      Entry& entry = entries_[index];
      uint64_t seen = entry.hash.load(std::memory_order_acquire);
      if (seen == 0 && entry.hash.compare_exchange_strong(seen, being_written)) {
        entry.text.assign(text);
        entry.hash.store(seen = hash, std::memory_order_release);
      }
      if (seen == hash && entry.text.view() == text) {
        return static_cast<Id>(index + 1);
      }
    }
    return 0;
  }

  std::string_view text_of(Id id) const { return id == 0 ? "" : entries_[id - 1].text.view(); }

 private:
  static constexpr size_t size = 4096;
  static constexpr uint64_t being_written = 1;
  using Text = FixedString<119>;
  struct Entry {
    std::atomic<uint64_t> hash;
    Text text;
  };

  ZeroedArray<Entry> entries_{size, Paging::on_demand};
};

}  // namespace sosgate
