// Puts fragmented datagrams together in a copy, and keeps the original frames so that they can leave as they came.
// librte_ip_frag frees the originals and drops on any error, so it cannot be used here.
#pragma once

#include <boost/intrusive/list.hpp>
#include <vector>

#include "dataplane/memory/buffer.h"
#include "dataplane/memory/slot_index.h"
#include "dataplane/pipeline/coverage.h"
#include "dataplane/pipeline/station.h"

namespace sosgate {

// What the first fragment says about its datagram.
enum class Want : uint8_t {
  unknown,   // It has not arrived. Later ones leave, and are copied: alone they cannot make a datagram.
  pass,      //
  read,      // Copy; the frames leave.
  hold,      // Copy; the frames wait.
  withhold,  // The same, and they must never leave as they came: they belong to an edited TCP stream.
};

class Fragments {
 public:
  static constexpr Duration timeout = std::chrono::seconds{1};

  Fragments(Station& station, Paging paging);

  // Takes the arrival's frame if it must wait. When the datagram is complete and wanted, calls on_whole(packet) with
  // the frames that waited back in `arrival`.
  template <class OnWhole>
  void add(const Packet& fragment, Arrival& arrival, Want want, OnWhole on_whole) {
    Packet whole;
    if (Entry* entry = collect(fragment, arrival, want, whole)) {
      on_whole(whole);
      finish(*entry, arrival);
    }
  }

  // Releases the datagrams whose time is up at `now`.
  void expire(Time now);
  size_t size() const { return index_.size(); }

 private:
  struct Key {
    Address source;
    Address destination;
    uint32_t scope;
    uint32_t id;
    Protocol protocol;  // For IPv4 only.
    PortRole port;

    bool operator==(const Key&) const = default;
    uint64_t hash() const { return hash_words(source.hash() + id, destination.hash() + scope); }
  };

  struct Entry : boost::intrusive::list_base_hook<> {
    Key key{};
    size_t slot = 0;
    Time deadline;
    Want want = Want::unknown;
    bool in_hand = false;  // Its datagram is going through the pipeline, which may bring more fragments here.
    // The size of the datagram that was last edited under this key, while all that has come since repeats it. Such
    // fragments must not leave, or they could complete the original with those that left before its first.
    uint16_t edited_size = 0;
    uint16_t size = 0;  // 0 until the last fragment has arrived.
    uint16_t link_size = 0;
    uint16_t header_size = 0;
    uint16_t largest = 0;
    FrameList held;
    Buffer copy;  // Room for the first fragment's headers, and then the data.
    Coverage coverage;

    bool holds_frames() const { return want >= Want::hold || edited_size != 0; }
  };

  Entry* collect(const Packet& fragment, Arrival& arrival, Want want, Packet& whole);
  void finish(Entry& entry, const Arrival& arrival);

  Entry* find_or_add(const Key& key);
  static bool contradicts(const Entry& entry, const Packet& fragment);
  void reconcile(Entry& entry, const Packet& fragment, Want want);
  bool store(Entry& entry, const Packet& fragment);
  bool grow(Entry& entry, size_t size);
  static Decoded assemble(const Entry& entry, Packet& whole);

  void abandon(Entry& entry, Arrival& arrival, Counter reason);
  void evict(Entry& entry);
  void release(Entry& entry);
  void forget(Entry& entry);
  void remove(Entry& entry);

  Station& station_;
  BufferPools buffers_;
  SlotIndex index_;
  // An entry lives for microseconds, so the last one freed is used next, while it is still in the cache.
  std::vector<Entry> entries_;
  std::vector<Entry*> free_;
  std::vector<Entry*> by_slot_;
  boost::intrusive::list<Entry> by_age_;
  size_t held_frames_ = 0;
};

}  // namespace sosgate
