// How a connection gets its entry in the table, starts again in it, and loses it.
#include "dataplane/tcp/ordering.h"
#include "dataplane/tcp/reader.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate::tcp {
namespace {

constexpr uint16_t sip_tls_port = 5061;

void restore(Connection& connection, const Ledger& ledger, uint32_t slot) {
  const Ledger::Record record = ledger.read(slot);
  connection.ledger_slot = slot;
  connection.is_edited = true;
  connection.is_broken = !record.is_settled;
  connection.was_reset = record.is_closed;
  connection.streams[0].shift = record.shifts[0];
  connection.streams[1].shift = record.shifts[1];
}

}  // namespace

Connection* Tcp::open(const Key& key, uint64_t hash, const Packet& packet, Piece& piece) {
  const Segment& segment = piece.segment;
  Arrival& arrival = piece.arrival;
  const bool is_listed = station_.has_sip_port(packet) || arrival.is_protected;
  const bool can_be_edited = is_listed && arrival.form != Arrival::Form::sealed;
  const uint32_t slot = can_be_edited ? resources_.ledger.find(key) : Connection::not_in_ledger;
  if (slot == Connection::not_in_ledger) {
    const bool has_news = !segment.payload.empty() || (is_listed && segment.has(flag::syn));
    if (!has_news || station_.mode == Mode::bypass) {
      return nullptr;
    }
    if (!is_listed && !opens_with_sip(segment.payload)) {
      station_.counters.add(Counter::tls, std::ranges::count(key.ports, sip_tls_port) != 0 ? 1 : 0);
      return nullptr;
    }
  }

  Connection* connection = table_.add(key, hash);
  if (connection == nullptr) {
    Connection& victim = table_.least_needed(hash);
    if (victim.work != nullptr) {
      resources_.count(Counter::tcp_table_full);
      read_alone(station_, segment.payload, station_.envelope_of(packet, arrival.port, Transport::tcp));
      if (slot != Connection::not_in_ledger) {
        station_.outlet.absorb(arrival.frames);  // Untranslated it would do harm, and the sender will try again.
      }
      return nullptr;
    }
    station_.counters.add(Counter::tcp_evictions, victim.is_closed() ? 0 : 1);
    remove(victim);
    connection = table_.add(key, hash);
  }
  connection->epoch = epoch_;
  connection->is_unlisted = !is_listed;
  unlisted_ += is_listed ? 0 : 1;
  if (slot != Connection::not_in_ledger) {
    restore(*connection, resources_.ledger, slot);
  }
  return connection;
}

void Tcp::restart(Connection& connection) {
  if (connection.work != nullptr) {
    if (!connection.is_edited) {
      let_go({resources_, connection, 0});
      let_go({resources_, connection, 1});
    }
    const size_t index = resources_.works.index_of(connection.work);
    busy_[index] = nullptr;
    deadlines_[index] = never;
    make_idle(resources_, connection);
  }
  if (connection.ledger_slot != Connection::not_in_ledger) {
    resources_.ledger.erase(connection.ledger_slot, connection.key);
  }
  connection = {.key = connection.key, .epoch = epoch_, .is_unlisted = connection.is_unlisted};
}

void Tcp::remove(Connection& connection) {
  unlisted_ -= connection.is_unlisted ? 1 : 0;
  table_.remove(connection);
}

}  // namespace sosgate::tcp
