#include "dataplane/pipeline/pipeline.h"

#include "classifier/base/prefetch.h"

namespace sosgate {

void Pipeline::process(std::span<rte_mbuf* const> frames, PortRole port, Fetcher coming) {
  burst_.sort(frames, port, coming);
  const Places sorted = burst_.datagrams | burst_.pairs | burst_.segments;
  if (const Places places = sorted & burst_.sieve.looking_up(); places != 0) {
    expect_phones(places, port);
  }

  const Places plain = station_.attachment == Attachment::wire ? burst_.sieve.plain() : 0;
  const Places swift = (plain & (burst_.datagrams | burst_.pairs)) | (plain & burst_.pairs) << 1;
  Places unfetched = sorted & ~swift;
  Places passed = 0;
  for (size_t place = 0; place < frames.size();) {
    constexpr size_t lead = 2;
    for (; unfetched != 0 && lowest_bit(unfetched) <= place + lead; unfetched &= unfetched - 1) {
      look_ahead(frames, lowest_bit(unfetched));
    }
    if (const size_t count = count_swift(place, swift); count != 0) {
      passed |= first_places(count) << place;
      station_.outlet.forward(frames.subspan(place, count), port);
      place += count;
    } else if (has(burst_.segments, place) &&
               tcp_.take_ordinary(*burst_.packet(place), burst_.likely_slots[place], needs_nothing(place, port))) {
      station_.outlet.forward(Frame{frames[place++]}, port);
    } else {
      place += serve(frames, place, port);
    }
  }
  station_.counters.add(Counter::sip_messages, std::popcount(passed & (burst_.datagrams | burst_.pairs)));
}

// How many frames from here on can leave at once. The watchlist is asked only now, because an earlier frame of the
// burst may have started a call.
[[gnu::always_inline]] inline size_t Pipeline::count_swift(size_t place, Places swift) const {
  const Watchlist& watchlist = station_.gate.watchlist();
  const size_t most = place + std::countr_one((swift | burst_.foreign) >> place);
  size_t end = place;
  while (end < most && (!watchlist.may_be_watched(burst_.cells[end]) || has(burst_.foreign, end))) {
    ++end;
  }
  return end - place;
}

void Pipeline::expect_phones(Places places, PortRole port) {
  std::array<const Address*, Burst::capacity> hops;
  size_t count = 0;
  for_each_place(places, [&](size_t place) {
    const Packet& packet = *burst_.packet(place);
    hops[count++] = port == PortRole::access ? &packet.source : &packet.destination;
  });
  station_.gate.expect({hops.data(), count});
}

[[gnu::always_inline]] inline void Pipeline::look_ahead(std::span<rte_mbuf* const> frames, size_t place) const {
  const std::string_view text = burst_.sieve.opening(place);
  size_t reach = text.size();
  if (has(burst_.segments, place)) {
    tcp_.table().prefetch_entry(burst_.likely_slots[place]);
    // A stream is framed by the head of each message. The body of a plain one is not read.
    const size_t usual_head = text.starts_with('S') ? 12 * cache_line : 22 * cache_line;
    reach = has(burst_.sieve.plain() | burst_.sieve.needed(), place) ? usual_head : 0;
  } else if (has(burst_.pairs, place)) {
    // What it takes to chain the two, and to free them.
    prefetch_object(*frames[place]);
    prefetch_object(Frame::note_of(frames[place]));
    prefetch_object(*frames[place + 1]);
  }
  prefetch(after(before(text, reach), Sieve::fetched));
}

// Whether the frame starts with a message that the gate does not want.
inline bool Pipeline::needs_nothing(size_t place, PortRole port) {
  const bool is_plain = has(burst_.sieve.plain(), place);
  const bool is_on_wire = station_.attachment == Attachment::wire;
  const Watchlist::Cell cell = burst_.cells[place];
  Watchlist& watchlist = station_.gate.watchlist();
  // The first test is the one that can be predicted.
  if ((is_on_wire && !watchlist.may_be_watched(cell)) || !is_plain ||
      (is_on_wire && !watchlist.is_watched(cell, station_.seconds))) {
    return is_plain;
  }
  const Packet& packet = *burst_.packet(place);
  const Transport transport = packet.protocol == Protocol::tcp ? Transport::tcp : Transport::udp;
  return station_.gate.is_of_no_concern(burst_.sieve.opening(place), station_.envelope_of(packet, port, transport));
}

// Returns how many frames it took.
size_t Pipeline::serve(std::span<rte_mbuf* const> frames, size_t place, PortRole port) {
  Arrival arrival{.frames = FrameList{Frame{frames[place]}},
                  .port = port,
                  .reach = station_.mode == Mode::enforce ? Reach::edit : Reach::read};
  Packet* packet = burst_.packet(place);
  const bool is_pair = has(burst_.pairs, place) && !fragments_.has_part_of(*packet, port);
  const bool is_datagram = is_pair || has(burst_.datagrams, place);
  if (is_pair) {
    arrival.frames.push_back(Frame{frames[place + 1]});
  }
  arrival.is_needed = is_datagram && has(burst_.sieve.needed(), place);
  if (packet == nullptr) {
    station_.counters.add(Counter::malformed_packet, has(burst_.malformed, place) ? 1 : 0);
  } else if (is_datagram && needs_nothing(place, port)) {
    station_.counters.add(Counter::sip_messages);
  } else if (is_pair) {
    fragments_.join(*packet, *burst_.packet(place + 1), arrival, [&](Packet& whole) { on_packet(whole, arrival); });
  } else {
    on_packet(*packet, arrival);
  }
  station_.outlet.forward(arrival);
  return is_pair ? 2 : 1;
}

}  // namespace sosgate
