// SIP over TCP for one worker: finds each segment's connection, and keeps its timers and its record in the ledger.
// docs/tcp.md explains the method.
#pragma once

#include <vector>

#include "dataplane/pipeline/fragments.h"
#include "dataplane/tcp/table.h"
#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

class Tcp {
 public:
  Tcp(Station& station, Ledger& ledger, Paging paging);
  Tcp(const Tcp&) = delete;
  ~Tcp();

  // True if the segment has been accounted for and may leave as it is. Otherwise nothing has changed, and it is for
  // on_segment. `opens_plainly` says that it starts with a message that needs nothing. Not for the bypass mode.
  bool take_ordinary(const Packet& packet, size_t likely_slot, bool opens_plainly);
  void on_segment(const Packet& packet, Arrival& arrival);
  Want judge_first_fragment(const Packet& packet, const Arrival& arrival);

  void run_timers();
  void release_all();

  const ConnectionTable& table() const { return table_; }
  size_t busy_connections() const { return resources_.works.in_use(); }

 private:
  Connection* open(const Key& key, uint64_t hash, const Packet& packet, Piece& piece);
  void restart(Connection& connection);
  void remove(Connection& connection);

  void on_known_segment(const Flow& flow, const Packet& packet, Piece& piece);
  void on_stray_segment(const Flow& flow, Piece& piece);
  static void on_reset(const Flow& flow, Piece& piece);
  void on_timers(const Flow& flow);
  void break_off(const Flow& flow);
  void settle(Connection& connection);
  void record(Connection& connection);

  template <class Visit>
  void for_each_busy(Visit visit);

  Station& station_;
  Resources resources_;
  ConnectionTable table_;
  std::vector<Work*> busy_;      // By the Work's place in its pool; null where there is none.
  std::vector<Time> deadlines_;  // Likewise, and dense, so that a scan is quick.
  Time next_deadline_ = never;
  size_t unlisted_ = 0;
  // Goes up when reading resumes after a bypass, during which unedited connections moved on unseen.
  uint32_t epoch_ = 0;
  bool was_bypassed_ = false;
};

}  // namespace sosgate::tcp
