// Records which TCP connections have been edited, in a mapped file that outlives the process.
//
// A successor that forwarded such a connection as it is would deliver wrong bytes. With the ledger it carries on where
// every edit had been acknowledged, and resets the connection where one had not. All workers share it without locks.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>

#include "dataplane/tcp/connection.h"

namespace sosgate::tcp {

class Ledger {
 public:
  static constexpr uint32_t format_version = 1;

  struct Record {
    std::array<uint32_t, 2> shifts{};
    bool is_settled = false;  // No edited byte is waiting for its acknowledgement.
    bool is_closed = false;
  };

  // With an empty path it lives in memory only. A file of another format is started afresh. Throws if the file cannot
  // be used, or if another process is using it.
  explicit Ledger(const std::string& path);
  Ledger(const Ledger&) = delete;
  ~Ledger();

  // These two return a slot, or Connection::not_in_ledger.
  uint32_t find(const Key& key) const;
  uint32_t add(const Key& key, uint32_t now);

  Record read(uint32_t slot) const;
  // Does nothing if the slot has since been given to another connection.
  void write(uint32_t slot, const Key& key, const Record& record, uint32_t now);
  void erase(uint32_t slot, const Key& key);

 private:
  struct Entry;
  struct Layout;

  uint64_t id_of(const Key& key) const;

  int file_ = -1;
  Layout* layout_ = nullptr;
};

}  // namespace sosgate::tcp
