#include "dataplane/ip/duplicate_filter.h"

#include <utility>

namespace sosgate {
namespace {

// The ports, and UDP's length and checksum or TCP's sequence number.
uint64_t opening_of(std::string_view datagram) { return datagram.size() >= 8 ? load<uint64_t>(datagram.data()) : 0; }

}  // namespace

void DuplicateFilter::note(uint64_t key, std::string_view datagram, Time until) {
  if (Entry* earlier = find(key)) {
    end(*earlier);
  }
  const size_t place = std::exchange(oldest_, oldest_ + 1 == ring_.size() ? 0 : oldest_ + 1);
  end(ring_[place]);
  // The index is at most half full, so it has room unless keys have been made to collide.
  ring_[place] = {key, until, opening_of(datagram), datagram.size(), index_.add(key)};
  if (ring_[place].slot != npos) {
    by_slot_[ring_[place].slot] = static_cast<uint32_t>(place);
  }
}

bool DuplicateFilter::is_repeated_by(uint64_t key, const Packet& fragment, Time now) {
  Entry* entry = find(key);
  if (entry == nullptr) {
    return false;
  }
  const size_t reach = fragment.offset + fragment.payload.size();
  const bool repeats = entry->until > now && (fragment.more_fragments ? reach < entry->size : reach == entry->size) &&
                       (fragment.offset != 0 || opening_of(fragment.payload) == entry->opening);
  if (!repeats) {
    end(*entry);
  }
  return repeats;
}

DuplicateFilter::Entry* DuplicateFilter::find(uint64_t key) {
  const size_t slot = index_.find(key, [&](size_t each) { return ring_[by_slot_[each]].key == key; });
  return slot != npos ? &ring_[by_slot_[slot]] : nullptr;
}

void DuplicateFilter::end(Entry& entry) {
  if (entry.slot != npos) {
    index_.remove(std::exchange(entry.slot, npos));
  }
}

}  // namespace sosgate
