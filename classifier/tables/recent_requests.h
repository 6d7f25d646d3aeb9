// One worker's last requests that have been reported and are in no other table, so that their retransmissions are not
// reported again. A request is given by a hash, and times are in seconds.
#pragma once

#include <cstdint>
#include <vector>

namespace sosgate {

class RecentRequests {
 public:
  void add(uint64_t request, uint32_t until) { entries_[request % size] = {request, until}; }
  bool contains(uint64_t request, uint32_t now) const {
    const Entry& entry = entries_[request % size];
    return entry.request == request && entry.until > now;
  }

 private:
  static constexpr size_t size = 4096;
  struct Entry {
    uint64_t request = 0;
    uint32_t until = 0;
  };
  std::vector<Entry> entries_ = std::vector<Entry>(size);
};

}  // namespace sosgate
