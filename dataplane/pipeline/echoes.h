// Remembers the fragmented datagrams that were edited in the last second. A copy of one's first fragment must not
// leave, or it could complete the original with fragments that left before the first had come.
#pragma once

#include <vector>

#include "classifier/base/prefetch.h"
#include "classifier/base/time.h"
#include "dataplane/packet/packet.h"

namespace sosgate {

// A datagram that takes another's cell ends that one's echo early.
class Echoes {
 public:
  void prefetch(uint64_t key) const { prefetch_line(&cells_[key % size]); }

  void note(uint64_t key, std::string_view datagram, Time until) {
    cells_[key % size] = {key, until, opening_of(datagram), datagram.size()};
  }

  // Whether the fragment may be part of that datagram. Senders reuse ids, so one that cannot ends the echo.
  bool is_repeated_by(uint64_t key, const Packet& fragment, Time now) {
    Cell& cell = cells_[key % size];
    if (cell.key != key || cell.until <= now) {
      return false;
    }
    const size_t end = fragment.offset + fragment.payload.size();
    if ((fragment.more_fragments ? end >= cell.size : end != cell.size) ||
        (fragment.offset == 0 && opening_of(fragment.payload) != cell.opening)) {
      cell.until = {};
    }
    return cell.until > now;
  }

 private:
  static constexpr size_t size = 4096;
  struct Cell {
    uint64_t key = 0;
    Time until;
    uint64_t opening = 0;
    size_t size = 0;
  };

  // The ports, and UDP's length and checksum or TCP's sequence number.
  static uint64_t opening_of(std::string_view datagram) {
    return datagram.size() >= 8 ? load<uint64_t>(datagram.data()) : 0;
  }

  std::vector<Cell> cells_ = std::vector<Cell>(size);
};

}  // namespace sosgate
