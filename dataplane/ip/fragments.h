// Puts fragmented datagrams together in a copy, and keeps the original frames so that they can leave as they came.
// librte_ip_frag frees the originals and drops on any error, so it cannot be used here.
#pragma once

#include <boost/intrusive/list.hpp>
#include <vector>

#include "dataplane/context/worker_context.h"
#include "dataplane/ip/byte_ranges.h"
#include "dataplane/ip/duplicate_filter.h"
#include "dataplane/ip/fragment_terms.h"
#include "dataplane/memory/buffer.h"
#include "dataplane/memory/slot_index.h"

namespace sosgate {

// What the first fragment says about its datagram.
enum class FragmentAction : uint8_t {
  unknown,   // It has not arrived. Later ones leave, and are copied: alone they cannot make a datagram.
  pass,      //
  read,      // Copy; the frames leave.
  hold,      // Copy; the frames wait.
  withhold,  // The same, and they must never leave as they came: they belong to an edited TCP stream.
};

class Fragments {
 public:
  Fragments(WorkerContext& context, Paging paging);

  // Takes the received frame if it must wait. When the datagram is complete and wanted, calls on_whole(packet) with
  // the frames that waited back in `rx_frames`.
  template <class OnWhole>
  void add(const Packet& fragment, RxFrames& rx_frames, FragmentAction action, OnWhole on_whole) {
    Packet whole;
    if (Entry* entry = collect(fragment, rx_frames, action, whole)) {
      on_whole(whole);
      finish(*entry, rx_frames);
    }
  }

  // The fast path for a datagram whose two fragments are both in `rx_frames`, and of which the table has no part.
  template <class OnWhole>
  void join(const Packet& first, const Packet& last, RxFrames& rx_frames, OnWhole on_whole) {
    const uint64_t key = Key{first, rx_frames.port}.hash();
    Packet whole = copy_together(first, last);
    rx_frames.form = RxFrames::Form::fragments;
    rx_frames.largest_fragment = static_cast<uint16_t>(std::max(first.size(), last.size()));
    const std::string_view datagram = whole.payload;
    on_whole(whole);
    if (rx_frames.frames.empty()) {
      duplicates_.note(key, datagram, context_.now + reassembly_timeout);
    }
  }
  bool has_part_of(const Packet& fragment, PortRole port) const {
    if (size() == 0) {
      return false;
    }
    const Key key{fragment, port};
    return find(key, key.hash()) != npos;
  }

  // Releases the datagrams whose time is up at `now`.
  void expire(Time now);
  size_t size() const { return index_.size(); }
  static size_t bytes_for(size_t datagrams) {
    return BufferPools::bytes_for(datagrams) + Buckets{datagrams}.slots() * sizeof(Entry);
  }

 private:
  struct Key {
    Key() = default;
    Key(const Packet& fragment, PortRole arrived_at)
        : source(fragment.source),
          destination(fragment.destination),
          scope(fragment.scope),
          id(fragment.id),
          protocol(fragment.v6 ? Protocol{} : fragment.protocol),
          port(arrived_at) {}

    Address source;
    Address destination;
    uint32_t scope = 0;
    uint32_t id = 0;
    Protocol protocol{};  // For IPv4 only.
    PortRole port{};

    bool operator==(const Key&) const = default;
    uint64_t hash() const {
      return hash_words(source.hash() + id,
                        destination.hash(static_cast<uint64_t>(port) << 8 | static_cast<uint64_t>(protocol)) + scope);
    }
  };

  struct Entry : boost::intrusive::list_base_hook<> {
    Key key;
    size_t slot = 0;
    Time deadline;
    FragmentAction action = FragmentAction::unknown;
    bool in_hand = false;       // Its datagram is going through the pipeline, which may bring more fragments here.
    bool is_duplicate = false;  // It repeats a datagram that was edited, so its frames must not leave as they came.
    bool is_repeat = false;     // It repeats one that went on whole, so nothing is missed if it stays incomplete.
    uint16_t size = 0;          // 0 until the last fragment has arrived.
    uint16_t link_size = 0;
    uint16_t header_size = 0;
    uint16_t largest = 0;
    FrameList held;
    Buffer copy;  // Room for the first fragment's headers, and then the data.
    ByteRanges received;

    // Whether giving it up may leave a message unread. Without its first fragment, no receiver has it either.
    bool is_of_interest() const { return action > FragmentAction::pass && !is_duplicate && !is_repeat; }
    bool holds_frames() const { return action >= FragmentAction::hold || is_duplicate; }
  };

  Entry* collect(const Packet& fragment, RxFrames& rx_frames, FragmentAction action, Packet& whole);
  void finish(Entry& entry, const RxFrames& rx_frames);
  Packet copy_together(const Packet& first, const Packet& last);

  size_t find(const Key& key, uint64_t hash) const {
    return index_.find(hash, [&](size_t each) { return by_slot_[each]->key == key; });
  }
  Entry* find_or_add(const Key& key);
  static bool contradicts(const Entry& entry, const Packet& fragment);
  void reconcile(Entry& entry, const Packet& fragment, FragmentAction action);
  bool store(Entry& entry, const Packet& fragment);
  bool grow(Entry& entry, size_t size);
  static Decoded assemble(const Entry& entry, Packet& whole);

  void abandon(Entry& entry, RxFrames& rx_frames, Counter reason);
  void evict(Entry& entry);
  void release(Entry& entry);
  void forget(Entry& entry);
  void remove(Entry& entry);

  WorkerContext& context_;
  BufferPools buffers_;
  SlotIndex index_;
  // An entry lives for microseconds, so the last one freed is used next, while it is still in the cache.
  std::vector<Entry> entries_;
  std::vector<Entry*> free_;
  std::vector<Entry*> by_slot_;
  boost::intrusive::list<Entry> by_age_;
  size_t held_frames_ = 0;
  DuplicateFilter duplicates_;  // Of the datagrams that were edited.
  DuplicateFilter delivered_;   // Of the others that were reassembled.
  ZeroedArray<char> joined_;
};

}  // namespace sosgate
