// The format of the connection store, and one locked and mapped file of it.
#pragma once

#include <array>
#include <atomic>
#include <span>
#include <string>
#include <system_error>

#include "dataplane/tcp/state/key.h"

namespace sosgate::tcp {

// A file of version 1 ends after `entries`, so it is migrated by growing.
struct StoreLayout {
  static constexpr uint32_t format_version = 2;
  static constexpr uint32_t slots = 1 << 18;

  struct Entry {
    std::atomic<uint64_t> id;  // 0 in a free entry.
    std::atomic<uint64_t> shifts;
    std::atomic<uint32_t> flags;
    std::atomic<uint32_t> touched;
  };

  // What version 2 adds to an entry.
  struct Detail {
    using KeyWords = std::array<uint64_t, sizeof(Key) / sizeof(uint64_t)>;

    std::array<std::atomic<uint64_t>, std::tuple_size_v<KeyWords>> key;
    std::atomic<uint64_t> next;
    std::atomic<uint64_t> acked;
    std::atomic<uint32_t> since;
    std::atomic<uint32_t> has_positions;
  };

  // That of an empty store, with a new seed.
  void write_header();
  void describe(uint32_t slot, const Key& key, uint32_t since);

  uint64_t magic;
  uint32_t version;
  std::atomic<uint32_t> was_ever_used;
  uint64_t seed;
  std::array<Entry, slots> entries;
  // While a working copy may be ahead of this file, both have the same random number here. Else it is 0.
  uint64_t working_copy_id;
  alignas(64) std::array<Detail, slots> details;
};

static_assert(offsetof(StoreLayout, details) == 6'291'520);

class ConnectionFile {
 public:
  // A file of version 1 is migrated, and one of an unknown format is started afresh. Throws UnusableConnectionStore if
  // the file cannot be used, or if another process is using it.
  explicit ConnectionFile(std::string path);
  ConnectionFile(const ConnectionFile&) = delete;
  ~ConnectionFile();

  StoreLayout& layout() const { return *layout_; }

  // Overwrites a part of layout() by a system call. A thread that waits for the disk in a page fault may hold the
  // process's memory map meanwhile; this holds nothing.
  template <class Part>
  std::error_code write(const Part& part, const Part& value) const {
    return write_bytes(&part, std::as_bytes(std::span{&value, 1}));
  }
  // Waits until the file is on the disk.
  std::error_code sync() const;
  void remove() const;

 private:
  std::error_code write_bytes(const void* part, std::span<const std::byte> bytes) const;

  std::string path_;
  int file_;
  StoreLayout* layout_;
};

}  // namespace sosgate::tcp
