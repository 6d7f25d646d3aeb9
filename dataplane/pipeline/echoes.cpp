#include "dataplane/pipeline/echoes.h"

#include <utility>

namespace sosgate {
namespace {

// The ports, and UDP's length and checksum or TCP's sequence number.
uint64_t opening_of(std::string_view datagram) { return datagram.size() >= 8 ? load<uint64_t>(datagram.data()) : 0; }

}  // namespace

void Echoes::note(uint64_t key, std::string_view datagram, Time until) {
  if (Echo* earlier = find(key)) {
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

bool Echoes::is_repeated_by(uint64_t key, const Packet& fragment, Time now) {
  Echo* echo = find(key);
  if (echo == nullptr) {
    return false;
  }
  const size_t reach = fragment.offset + fragment.payload.size();
  const bool repeats = echo->until > now && (fragment.more_fragments ? reach < echo->size : reach == echo->size) &&
                       (fragment.offset != 0 || opening_of(fragment.payload) == echo->opening);
  if (!repeats) {
    end(*echo);
  }
  return repeats;
}

Echoes::Echo* Echoes::find(uint64_t key) {
  const size_t slot = index_.find(key, [&](size_t each) { return ring_[by_slot_[each]].key == key; });
  return slot != npos ? &ring_[by_slot_[slot]] : nullptr;
}

void Echoes::end(Echo& echo) {
  if (echo.slot != npos) {
    index_.remove(std::exchange(echo.slot, npos));
  }
}

}  // namespace sosgate
