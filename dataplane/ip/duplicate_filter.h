// Remembers fragmented datagrams for a while, so that a second copy of a fragment is known for one. That matters most
// after an edit: a copy of the first fragment could complete the original with fragments that left before it came.
#pragma once

#include <vector>

#include "classifier/base/time.h"
#include "dataplane/memory/slot_index.h"
#include "dataplane/packet/packet.h"

namespace sosgate {

class DuplicateFilter {
 public:
  // Past `capacity`, the oldest makes way.
  DuplicateFilter(size_t capacity, Paging paging)
      : index_(2 * capacity, paging), by_slot_(index_.slots()), ring_(capacity) {}

  void note(uint64_t key, std::string_view datagram, Time until);
  // Whether the fragment may be part of such a datagram. Senders reuse ids, so one that cannot ends the entry.
  bool is_repeated_by(uint64_t key, const Packet& fragment, Time now);

 private:
  struct Entry {
    uint64_t key = 0;
    Time until;
    uint64_t opening = 0;
    size_t size = 0;
    size_t slot = npos;  // npos once it has ended.
  };

  Entry* find(uint64_t key);
  void end(Entry& entry);

  SlotIndex index_;
  std::vector<uint32_t> by_slot_;  // Positions in the ring.
  std::vector<Entry> ring_;
  size_t oldest_ = 0;
};

}  // namespace sosgate
