// One worker's connections. Nothing expires: an entry stays until it closes or its room is needed.
#pragma once

#include <random>

#include "dataplane/memory/slot_index.h"
#include "dataplane/tcp/connection.h"

namespace sosgate::tcp {

class ConnectionTable {
 public:
  ConnectionTable(size_t capacity, Paging paging) : index_(capacity, paging), connections_(index_.slots(), paging) {}

  size_t size() const { return index_.size(); }
  uint64_t hash_of(const Key& key) const { return key.hash(seed_); }

  Connection* find(const Key& key, uint64_t hash) const {
    const size_t slot = index_.find(hash, [&](size_t each) { return connections_[each].key == key; });
    return slot != npos ? &connections_[slot] : nullptr;
  }

  // Null if there is no room.
  Connection* add(const Key& key, uint64_t hash) {
    const size_t slot = index_.add(hash);
    return slot != npos ? new (&connections_[slot]) Connection{.key = key} : nullptr;
  }

  // The entry that is missed least among those in this hash's way. A flood of SYNs displaces its own, and an edited
  // connection goes last although the ledger would restore it.
  Connection& least_needed(uint64_t hash) const {
    return connections_[index_.cheapest(hash, [this](size_t slot) {
      const Connection& each = connections_[slot];
      const bool is_open = !each.is_closed();
      const bool is_in_message = each.streams[0].framer.is_in_message() || each.streams[1].framer.is_in_message();
      return std::tuple{each.work != nullptr, is_open,       bool{each.is_edited},
                        bool{each.saw_data},  is_in_message, each.last_seen};
    })];
  }

  void remove(const Connection& connection) { index_.remove(static_cast<size_t>(&connection - &connections_[0])); }

  // The two steps of bringing an entry into the cache, to be taken some time apart.
  [[gnu::always_inline]] void prefetch_buckets(uint64_t hash) const { index_.prefetch(hash); }
  [[gnu::always_inline]] void prefetch_entry(uint64_t hash) const {
    if (const size_t slot = index_.find(hash, [](size_t /*each*/) { return true; }); slot != npos) {
      for (size_t at = 0; at < sizeof(Connection); at += 64) {
        __builtin_prefetch(reinterpret_cast<const char*>(&connections_[slot]) + at);
      }
    }
  }

 private:
  SlotIndex index_;
  ZeroedArray<Connection> connections_;
  uint64_t seed_ = std::random_device{}();
};

}  // namespace sosgate::tcp
