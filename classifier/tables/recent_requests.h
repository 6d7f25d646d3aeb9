// One worker's last requests that are in no other table, so that their retransmissions are not reported again.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace sosgate {

class RecentRequests {
 public:
  // Remembers the hash of a request. False if it was there already.
  bool add(uint64_t request) { return std::exchange(hashes_[request % hashes_.size()], request) != request; }

 private:
  std::vector<uint64_t> hashes_ = std::vector<uint64_t>(4096);
};

}  // namespace sosgate
