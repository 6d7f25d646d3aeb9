#include "dataplane/pipeline/pipeline.h"

#include "classifier/base/prefetch.h"
#include "dataplane/udp/udp.h"

namespace sosgate {

void Pipeline::process(std::span<rte_mbuf* const> frames, PortRole port, Prefetcher coming) {
  burst_.sort(frames, port, coming);  // Decodes the frames and reads their start lines.
  forward_in_order(frames, port);     // By the fast path where it can be, else by the slow one.
  if (coming.empty()) {
    context_.inspector.store_pending();  // The registrations that were learnt.
  }
}

// The frames from here on that start with a message which the rules have no use for. A pair has both its bits set.
BurstMask Pipeline::find_ordinary(size_t from, PortRole port) {
  const BurstMask ordinary =
      context_.attachment == Attachment::wire
          ? burst_.prefilter.ordinary(~first_bits(from), port == PortRole::access, context_.seconds)
          : 0;
  return ordinary | (ordinary & burst_.pairs) << 1;
}

void Pipeline::forward_in_order(std::span<rte_mbuf* const> frames, PortRole port) {
  BurstMask ordinary = find_ordinary(0, port);
  // The messages that the inspector will read are fetched so many ahead of their turn.
  constexpr size_t lead = 3;
  const BurstMask wanted = (burst_.datagrams | burst_.pairs) & ~ordinary;
  BurstMask unfetched = wanted;
  for (size_t count = 0; count < lead; ++count) {
    prefetch_message(frames, unfetched);
  }
  BurstMask passed = 0;
  for (size_t index = 0; index < frames.size();) {
    if (const size_t run = std::countr_one((ordinary | burst_.foreign) >> index); run != 0) {
      passed |= first_bits(run) << index;
      context_.tx.forward(frames.subspan(index, run), port);
      index += run;
      continue;
    }
    if (has(wanted, index)) {
      prefetch_message(frames, unfetched);
    }
    context_.prefetches.fetch<6>();
    const size_t taken =
        has(burst_.segments, index) ? tcp_.take_ordinary(burst_.segments_from(index), frames.subspan(index), port) : 0;
    index += taken != 0 ? taken : take_slow_path(frames, index, port);
    // That frame has started a call or an emergency registration, to which later ones may belong.
    if (burst_.prefilter.is_outdated()) [[unlikely]] {
      ordinary = find_ordinary(index, port);
    }
  }
  context_.counters.add(Counter::sip_messages, std::popcount(passed & (burst_.datagrams | burst_.pairs)));
}

// Takes the first of these out of the mask.
void Pipeline::prefetch_message(std::span<rte_mbuf* const> frames, BurstMask& unfetched) const {
  if (unfetched == 0) {
    return;
  }
  const size_t index = lowest_bit(std::exchange(unfetched, unfetched & (unfetched - 1)));
  prefetch(after(burst_.prefilter.opening(index), Prefilter::fetched));
  if (has(burst_.pairs, index)) {
    // What it takes to chain the two.
    prefetch_object(*frames[index]);
    prefetch_object(Frame::note_of(frames[index]));
    prefetch_object(*frames[index + 1]);
    prefetch(burst_.prefilter.second_fragment(index));
  }
}

// Returns how many frames it took.
size_t Pipeline::take_slow_path(std::span<rte_mbuf* const> frames, size_t index, PortRole port) {
  RxFrames rx_frames{.frames = FrameList{Frame{frames[index]}},
                     .port = port,
                     .permission = context_.mode == Mode::enforce ? Permission::edit : Permission::read};
  Packet* packet = burst_.packet(index);
  const bool is_pair = has(burst_.pairs, index) && !fragments_.has_part_of(*packet, port);
  const bool is_datagram = is_pair || has(burst_.datagrams, index);
  if (is_pair) {
    rx_frames.frames.push_back(Frame{frames[index + 1]});
  }
  rx_frames.is_needed = is_datagram && has(burst_.prefilter.needed(), index);
  if (context_.observes_capture() &&
      (packet == nullptr || (Frame::note_of(frames[index]).cut_off & lacks_fragments) != 0)) [[unlikely]] {
    slow_path_.on_partial_frame(Frame::bytes_of(*frames[index]), rx_frames);
  } else if (packet == nullptr) {
    context_.counters.add(Counter::malformed_packet,
                          has(burst_.malformed, index) && frames[index]->nb_segs == 1 ? 1 : 0);
  } else if (is_pair) {
    fragments_.join(*packet, *burst_.packet(index + 1), rx_frames,
                    [&](Packet& whole) { slow_path_.on_packet(whole, rx_frames); });
  } else if (rx_frames.is_needed) {
    on_sip_datagram(context_, *packet, rx_frames);
  } else {
    slow_path_.on_packet(*packet, rx_frames);
  }
  context_.tx.forward(rx_frames);
  return is_pair ? 2 : 1;
}

}  // namespace sosgate
