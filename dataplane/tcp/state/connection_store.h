// Records the TCP connections that depend on sosgate, in a mapped file that outlives the process: those that edits
// have put out of step, and those with edited or held bytes in flight.
//
// A successor that forwarded such a connection as it is would deliver wrong bytes. With the record it carries on where
// every edit had been acknowledged, and resets the connection where one had not. All threads share the store without
// locks. This header has no DPDK in it.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#include "classifier/base/zeroed_array.h"
#include "dataplane/kernel/connection_guard.h"
#include "dataplane/tcp/state/connection_backup.h"

namespace sosgate::tcp {

constexpr uint32_t not_stored = UINT32_MAX;

class ConnectionStore {
 public:
  static constexpr uint32_t format_version = StoreLayout::format_version;

  // Where both directions stood. It tells the connection from a later one on the same ports.
  struct Positions {
    std::array<uint32_t, 2> next{};   // In the sender's numbering.
    std::array<uint32_t, 2> acked{};  // In the receiver's.
    std::array<bool, 2> is_between_messages{};
  };

  struct Record {
    std::array<uint32_t, 2> shifts{};
    bool is_acknowledged = false;  // No edited byte is waiting for its acknowledgement.
    bool is_closed = false;
    bool is_aligned = false;             // Some are, but the two ends could carry on by themselves.
    std::optional<Positions> positions;  // Version 1 had none.
  };

  // An open connection that has a record. Times are seconds since 1970.
  struct Unsettled {
    // A record of version 1 has none until the connection's next segment.
    std::optional<std::array<Endpoint, 2>> ends;
    // How many more bytes the receiver has been sent than the sender wrote: from the first end, and from the second.
    std::array<int32_t, 2> shifts{};
    bool has_bytes_in_flight = false;
    uint32_t since = 0;
    uint32_t last_seen = 0;
  };

  // With an empty path it lives in memory only. With a `working_path`, the workers write there, and the file at `path`
  // follows at each sync(). Throws as ConnectionFile does.
  explicit ConnectionStore(const std::string& path, const std::string& working_path = "",
                           Paging paging = Paging::on_demand);

  // Whether the last process did not stop cleanly, and its working copy was not there to take over.
  bool may_be_outdated() const { return may_be_outdated_; }

  // Before the workers start. From here on the guard knows every connection that is out of step.
  void share_with(ConnectionGuard guard);
  // Closes the records of the connections whose end the kernel has seen, and we have not.
  void close_ended(ConnectionGuard guard);

  // These two return a slot, or not_stored.
  uint32_t find(const Key& key) const;
  uint32_t add(const Key& key, uint32_t now);

  Record read(uint32_t slot) const;
  // Does nothing if the slot has since been given to another connection.
  void write(uint32_t slot, const Key& key, const Record& record, uint32_t now);
  void erase(uint32_t slot, const Key& key);

  // For the control thread. Each reads 6 MB once any connection has been edited. A connection that has been silent for
  // a day is left out. The oldest comes first.
  size_t count_unsettled(uint32_t now) const;
  std::vector<Unsettled> list_unsettled(uint32_t now) const;

  // Waits until the records are on the disk. For one thread, which is not a worker.
  std::error_code sync() const;

 private:
  uint64_t id_of(const Key& key) const;
  // Nothing in a record of version 1.
  std::optional<ConnectionGuard::Ends> ends_in(uint32_t slot) const;
  // With the time 0, also those that have been silent for a day.
  template <class Visit>
  void for_each_unsettled(uint32_t now, Visit visit) const;

  std::optional<ZeroedMemory> memory_;
  std::optional<ConnectionFile> file_;
  std::optional<ConnectionFile> working_copy_;
  mutable std::optional<ConnectionBackup> backup_;
  StoreLayout* layout_ = nullptr;
  std::optional<ConnectionGuard> guard_;
  bool may_be_outdated_ = false;
};

}  // namespace sosgate::tcp
