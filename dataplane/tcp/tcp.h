// SIP over TCP for one worker. It finds each segment's connection and hands it to three parts in turn: tracking/
// follows the connection, framing/ finds its messages, and editing/ changes them. state/ is what they share.
// docs/tcp.md explains the method.
#pragma once

#include <bitset>
#include <vector>

#include "dataplane/ip/fragments.h"
#include "dataplane/tcp/state/busy_connection.h"
#include "dataplane/tcp/state/table.h"

namespace sosgate::tcp {

// The segments of a burst that come from phones or go to them, by their places in it.
struct PhoneSegments {
  BurstMask mask;
  BurstMask opening_ordinary;  // They start with a message that needs nothing.
  const Packet* packets;
  const size_t* likely_slots;
  const Prefilter& prefilter;
};

// Some of the phones in a burst, by the hashes of their addresses. It may hold others too.
class PhoneSet {
 public:
  void add(uint64_t hash) { bits_[hash % size] = true; }
  bool may_contain(uint64_t hash) const { return bits_[hash % size]; }

 private:
  static constexpr size_t size = 1024;
  std::bitset<size> bits_;
};

class Tcp {
 public:
  Tcp(WorkerContext& context, ConnectionStore& store, Paging paging);
  Tcp(const Tcp&) = delete;
  ~Tcp();

  // Neither of these two is for the bypass mode.
  // Follows the segments that are an acknowledgement or one ordinary message, ahead of the rest of the burst, and
  // returns them for forwarding. It leaves those of the `waiting` phones, which have other frames that may come first.
  BurstMask follow_usual(const PhoneSegments& segments, PhoneSet waiting);
  // Takes segments in a row, and returns how many it has forwarded. If none, nothing has changed, and the first is for
  // on_segment.
  size_t take_ordinary(std::span<const Packet> packets, std::span<rte_mbuf* const> frames, PortRole port);
  void on_segment(const Packet& packet, RxFrames& rx_frames);
  FragmentAction judge_first_fragment(const Packet& packet, const RxFrames& rx_frames);

  void run_timers();
  void release_all();

  const ConnectionTable& table() const { return table_; }
  size_t busy_connections() const { return resources_.busy_connections.in_use(); }

 private:
  bool is_sound(const Connection* connection) const;
  size_t follow_usual_write(const PhoneSegments& segments, size_t index);

  Connection* open(const Key& key, uint64_t hash, const Packet& packet, RxSegment& rx);
  Connection* make_room(const Key& key, uint64_t hash, bool is_known_sip);
  void restart(Connection& connection);

  void on_known_segment(const Flow& flow, const Packet& packet, RxSegment& rx);
  bool check_identity(const Flow& flow, RxSegment& rx);
  void on_broken_connection(const Flow& flow, RxSegment& rx);
  void on_stray_segment(const Flow& flow, RxSegment& rx);
  static void on_reset(const Flow& flow, RxSegment& rx);
  void on_timers(const Flow& flow);
  void abort_connection(const Flow& flow);
  void flush(Connection& connection);

  template <class Visit>
  void for_each_busy(Visit visit);

  WorkerContext& context_;
  Resources resources_;
  ConnectionTable table_;
  std::vector<BusyConnection*> busy_;  // By the BusyConnection's place in its pool; null where there is none.
  std::vector<Time> deadlines_;        // Likewise, and dense, so that a scan is quick.
  Time next_deadline_ = never;
  // Goes up when reading resumes after a bypass, during which unedited connections moved on unseen.
  uint16_t epoch_ = 0;
  bool was_bypassed_ = false;
};

}  // namespace sosgate::tcp
