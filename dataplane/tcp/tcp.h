// SIP over TCP for one worker. It finds each segment's connection and hands it to three parts in turn: tracking/
// follows the connection, framing/ finds its messages, and editing/ changes them. state/ is what they share.
// docs/internals/tcp.md explains the method.
#pragma once

#include <vector>

#include "dataplane/ip/fragments.h"
#include "dataplane/tcp/state/busy_connection.h"
#include "dataplane/tcp/state/table.h"
#include "dataplane/tcp/tracking/traced.h"

namespace sosgate::tcp {

class Tcp {
 public:
  Tcp(WorkerContext& context, ConnectionStore& store, Paging paging);
  Tcp(const Tcp&) = delete;
  ~Tcp();

  // Takes segments in a row, and returns how many it has forwarded. If none, nothing has changed, and the first is for
  // on_segment. It is not for the bypass mode.
  size_t take_ordinary(std::span<const Packet> packets, std::span<rte_mbuf* const> frames, PortRole port);
  void on_segment(const Packet& packet, RxFrames& rx_frames);
  // Translates an ICMP error that quotes a segment, and heeds the MTU in it.
  void on_icmp(const Packet& packet, const RxFrames& rx_frames);
  FragmentAction judge_first_fragment(const Packet& packet, const RxFrames& rx_frames);
  // Queues a message for the next boundary in one direction of that flow. It counts why not.
  bool insert(const KeptFlow& kept, Side from, std::string_view message, Dscp dscp);

  void run_timers();
  // Lets held bytes go as they came: on all connections, or on those whose ends could carry on without us.
  void release_all();
  void release_aligned();

  const ConnectionTable& table() const { return table_; }
  size_t busy_connections() const { return resources_.busy_connections.in_use(); }

 private:
  bool is_sound(const Connection* connection) const;

  Connection* open(const Key& key, uint64_t hash, const Packet& packet, RxSegment& rx);
  Connection* make_room(const Key& key, uint64_t hash, bool is_known_sip);
  void restart(Connection& connection);

  void on_known_segment(const Flow& flow, const Packet& packet, RxSegment& rx);
  bool check_identity(const Flow& flow, RxSegment& rx);
  void on_broken_connection(const Flow& flow, RxSegment& rx);
  void on_stray_segment(const Flow& flow, RxSegment& rx);
  static void on_reset(const Flow& flow, RxSegment& rx);
  void on_timers(const Flow& flow);
  void on_resend_timer(const Flow& flow);
  void abort_connection(const Flow& flow);
  void flush(Connection& connection);
  void release(Connection& connection);

  template <class Visit>
  void for_each_busy(Visit visit);

  WorkerContext& context_;
  Resources resources_;
  ConnectionTable table_;
  TracedStreams traced_;
  std::vector<BusyConnection*> busy_;  // By the BusyConnection's place in its pool; null where there is none.
  std::vector<Time> deadlines_;        // Likewise, and dense, so that a scan is quick.
  Time next_deadline_ = never;
  // Goes up when reading resumes after a bypass, during which unedited connections moved on unseen.
  uint16_t epoch_ = 0;
  bool was_bypassed_ = false;
};

}  // namespace sosgate::tcp
