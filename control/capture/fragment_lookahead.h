// Reads ahead in a capture to learn which first fragments are never completed, as under a port filter. The pipeline can
// then read each of those in its turn, before the responses to it.
#pragma once

#include <deque>
#include <memory>
#include <unordered_map>

#include "control/capture/capture_reader.h"
#include "dataplane/ip/byte_ranges.h"
#include "dataplane/packet/packet.h"

namespace sosgate {

class FragmentLookahead {
 public:
  static constexpr size_t max_bytes = size_t{64} << 20;
  static constexpr size_t max_datagrams = 65536;

  explicit FragmentLookahead(CaptureReader& reader) : reader_(reader) {}

  // As the reader's, in the same order.
  std::optional<CapturedFrame> next();

 private:
  struct Datagram {
    uint64_t key = 0;
    Time deadline;
    uint64_t first_fragment = 0;  // A hash, by which a reused id is told. 0 until it has come.
    size_t size = 0;              // 0 until the last fragment has come.
    ByteRanges received;

    bool is_complete() const { return size != 0 && received.is_exactly(size); }
  };
  struct Waiting {
    CapturedFrame frame;
    std::string bytes;
    std::shared_ptr<const Datagram> datagram;  // Of which it is the first fragment; else null.
  };

  // Null unless it is the first.
  std::shared_ptr<const Datagram> note_fragment(const Packet& fragment);
  void forget_old_datagrams();
  bool must_wait(const Waiting& waiting) const;

  CaptureReader& reader_;
  bool is_at_end_ = false;
  Time now_;
  std::unordered_map<uint64_t, std::shared_ptr<Datagram>> datagrams_;
  std::deque<std::shared_ptr<Datagram>> by_age_;
  std::deque<Waiting> waiting_;
  size_t waiting_bytes_ = 0;
  std::string current_;  // The bytes of the last frame that had waited.
};

}  // namespace sosgate
