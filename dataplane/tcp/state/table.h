// One worker's connections. Nothing expires: an entry stays until it closes or its room is needed.
#pragma once

#include "classifier/base/hash.h"
#include "classifier/base/prefetch.h"
#include "dataplane/memory/slot_index.h"
#include "dataplane/tcp/state/connection.h"

namespace sosgate::tcp {

class ConnectionTable {
 public:
  ConnectionTable(size_t capacity, Paging paging) : index_(capacity, paging), connections_(index_.slots(), paging) {}

  size_t size() const { return index_.size(); }
  // The same in both directions.
  uint64_t hash_of(const Packet& packet) const {
    const uint64_t seed = seed_ + (uint64_t{packet.scope} << 16);
    return packet.source.hash(seed + load<uint16_t>(packet.payload.data())) +
           packet.destination.hash(seed + load<uint16_t>(packet.payload.data() + 2));
  }

  Connection* find(const Key& key, uint64_t hash) const {
    const size_t slot = index_.find(hash, [&](size_t each) { return connections_[each].key == key; });
    return slot != npos ? &connections_[slot] : nullptr;
  }

  // Null if there is no room.
  Connection* add(const Key& key, uint64_t hash) {
    const size_t slot = index_.add(hash);
    return slot != npos ? new (&connections_[slot]) Connection{.hash = hash, .key = key} : nullptr;
  }

  // The entry that is missed least among those in this hash's way. Other protocols go first, a flood of SYNs
  // displaces its own, and an edited connection goes last although the connection store would restore it.
  Connection& least_needed(uint64_t hash) const {
    return connections_[index_.cheapest(hash, [this](size_t slot) {
      const Connection& each = connections_[slot];
      const bool is_open = !each.is_closed();
      const bool is_in_message = each.streams[0].framer.is_in_message() || each.streams[1].framer.is_in_message();
      return std::tuple{bool{each.is_busy}, is_open,       bool{each.is_edited}, each.application == Application::sip,
                        !each.is_opaque(),  is_in_message, each.last_seen};
    })];
  }

  void remove(const Connection& connection) { index_.remove(static_cast<size_t>(&connection - &connections_[0])); }

  // The look-up in steps, to be taken some time apart so that each finds its memory in the cache.
  [[gnu::always_inline]] void prefetch_buckets(uint64_t hash) const { index_.prefetch(hash); }
  // npos if there is none.
  size_t likely_slot(uint64_t hash) const {
    return index_.find(hash, [](size_t /*each*/) { return true; });
  }
  void prefetch_key(size_t slot) const { prefetch_line(&connections_[slot != npos ? slot : 0]); }
  // Null unless that slot still holds the connection with this hash. With the exact sequence number, which the fast
  // path also demands, its 64 secret bits stand in for the key.
  Connection* confirm(size_t slot, uint64_t hash) const {
    return slot != npos && index_.is_taken(slot) && connections_[slot].hash == hash ? &connections_[slot] : nullptr;
  }

 private:
  SlotIndex index_;
  ZeroedArray<Connection> connections_;
  uint64_t seed_ = random_word();
};

}  // namespace sosgate::tcp
