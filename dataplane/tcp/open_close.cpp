// How a connection gets its entry in the table, starts again in it, and loses it.
#include "dataplane/tcp/framing/application.h"
#include "dataplane/tcp/framing/reassembly.h"
#include "dataplane/tcp/tcp.h"
#include "dataplane/tcp/tracking/identity.h"
#include "dataplane/tcp/tracking/ordering.h"

namespace sosgate::tcp {

Connection* Tcp::open(const Key& key, uint64_t hash, const Packet& packet, RxSegment& rx) {
  const Segment& segment = rx.segment;
  RxFrames& rx_frames = rx.rx_frames;
  const bool is_listed = context_.has_sip_port(packet) || rx_frames.is_protected;
  const bool can_be_edited = is_listed && rx_frames.form != RxFrames::Form::sealed;
  const uint32_t slot = can_be_edited ? resources_.store.find(key) : not_stored;
  const bool has_news = !segment.payload.empty() || (is_listed && segment.has(flag::syn));
  if (slot == not_stored && (!has_news || context_.mode == Mode::bypass)) {
    return nullptr;
  }
  const Application application = application_of(segment.payload);
  if (!is_listed && application != Application::sip && application != Application::websocket) {
    count_blind_segment(context_, key, application, false);
    return nullptr;
  }

  const bool is_known_sip =
      slot != not_stored || application == Application::sip || (is_listed && !context_.sip_ports->is_any());
  Connection* connection = make_room(key, hash, is_known_sip);
  if (connection == nullptr) {
    if (is_known_sip) {
      resources_.count(Counter::tcp_table_full);
      report_requests(context_, segment.payload, context_.envelope_of(packet, rx_frames.port, Transport::tcp));
    }
    if (slot != not_stored) {
      context_.tx.absorb(rx_frames.frames);  // Untranslated it would do harm, and the sender will try again.
    }
    return nullptr;
  }
  connection->epoch = epoch_;
  if (slot != not_stored) {
    restore(resources_, *connection, slot);
  }
  return connection;
}

// Null if every entry in the way is needed more.
Connection* Tcp::make_room(const Key& key, uint64_t hash, bool is_known_sip) {
  if (Connection* connection = table_.add(key, hash)) {
    return connection;
  }
  const Connection& victim = table_.least_needed(hash);
  if (victim.is_busy || (!is_known_sip && victim.application == Application::sip && !victim.is_closed())) {
    return nullptr;
  }
  context_.counters.add(Counter::tcp_evictions, victim.is_closed() || victim.is_opaque() ? 0 : 1);
  table_.remove(victim);
  return table_.add(key, hash);
}

void Tcp::restart(Connection& connection) {
  if (connection.busy != nullptr) {
    if (!connection.is_edited) {
      release_held({resources_, connection, 0});
      release_held({resources_, connection, 1});
    }
    const size_t index = resources_.busy_connections.index_of(connection.busy);
    busy_[index] = nullptr;
    deadlines_[index] = never;
    make_idle(resources_, connection);
  }
  if (connection.store_slot != not_stored) {
    resources_.store.erase(connection.store_slot, connection.key);
  }
  connection = {.hash = connection.hash,
                .last_seen = connection.last_seen,
                .epoch = epoch_,
                .is_unlisted = connection.is_unlisted,
                .key = connection.key};
}

}  // namespace sosgate::tcp
