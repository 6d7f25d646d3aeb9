#include "dataplane/engine/handover.h"

#include "classifier/base/burst_mask.h"
#include "dataplane/dpdk/port.h"
#include "dataplane/packet/icmp.h"

namespace sosgate {
namespace {

// For a frame that finds the ordinary part of its queue full.
template <class Queue>
void send_or_drop(Frame frame, PortRole port, Queue& queue, WorkerContext& context, EmergencyFrames& emergencies) {
  Packet packet;
  const bool is_emergency = decode_frame(frame.bytes(), packet) == Decoded::ip && emergencies.contains(packet, port);
  if (is_emergency && queue.write_available() != 0) {
    queue.push(frame.release());
    context.counters.add(Counter::frames_handed_over);
    return;
  }
  // The owner counts the frames that it gets.
  context.counters.add(Counter::frames_received);
  context.counters.add(Counter::bytes_received, frame.bytes().size());
  // A segment cannot leave unchanged, because only its owner knows whether it needs new numbers.
  if (is_emergency && packet.protocol == Protocol::udp) {
    context.counters.add(Counter::handover_bypassed);
    FrameList frames{std::move(frame)};
    context.tx.forward(frames, port, Urgency::emergency);
  } else {
    context.counters.add(Counter::handover_full);
  }
}

}  // namespace

Handover::Handover(size_t workers) : workers_(workers), owners_(workers) {
  for (size_t index = 0; index < 2 * workers * workers; ++index) {
    const bool is_to_itself = index % workers == index / workers / 2;
    queues_.push_back(std::make_unique<Queue>(is_to_itself ? 1 : queue_size(workers)));
  }
}

Handover::~Handover() {
  for (const auto& each : queues_) {
    each->consume_all([](rte_mbuf* frame) { rte_pktmbuf_free(frame); });
  }
}

// One queue may carry a whole trunk, so it is as long as a port's where the memory for that is small.
size_t Handover::queue_size(size_t workers) {
  return std::clamp<size_t>(3 * Port::receive_ring_size / workers, 128, Port::receive_ring_size);
}

// It looks at the outermost addresses, or at those that an ICMP error quotes. Any worker may forward a frame that has
// none.
[[gnu::always_inline]] inline size_t Handover::owner_of(const rte_mbuf& frame, size_t worker) const {
  const std::span<char> bytes = Frame::bytes_of(frame);
  const char* ip = bytes.data() + usual_link_size(bytes.data());
  const uint16_t type = get16(ip - 2);
  // IPv4 and IPv6 come in any order, so there is no branch between them. In a frame too short for its addresses these
  // are whatever its buffer holds, and no worker will read it.
  const uint64_t v6 = type == 0x86dd ? UINT64_MAX : 0;
  const bool is_icmp = get8(ip + 9 - (3 & v6)) == static_cast<uint8_t>(v6 != 0 ? Protocol::icmpv6 : Protocol::icmp);
  if ((type & ~v6) == (0x0800 & ~v6) && !is_icmp) [[likely]] {
    const uint64_t v6_words =
        load<uint64_t>(ip + 8) ^ load<uint64_t>(ip + 16) ^ load<uint64_t>(ip + 24) ^ load<uint64_t>(ip + 32);
    return owners_.of_xor((v6_words & v6) | (load<uint64_t>(ip + 12) & ~v6));
  }
  Packet packet;
  if (decode_frame(bytes, packet) != Decoded::ip) {
    return worker;
  }
  const std::optional<IcmpError> error = decode_icmp_error(packet);
  const Packet& of_flow = error ? error->quoted : packet;
  return owners_.of(of_flow.source, of_flow.destination);
}

size_t Handover::send(size_t worker, PortRole port, std::span<rte_mbuf*> frames, WorkerContext& context,
                      EmergencyFrames& emergencies) {
  BurstBytes owners{};
  for (size_t index = 0; index < frames.size(); ++index) {
    owners[index] = static_cast<uint8_t>(owner_of(*frames[index], worker));
  }
  const auto owned_by = [&](size_t owner) {
    return first_bits(frames.size()) &
           mask_where(owners, [&](Block each) { return each == static_cast<uint8_t>(owner); });
  };
  const BurstMask own = owned_by(worker);
  if (own == first_bits(frames.size())) {
    return frames.size();
  }

  for (BurstMask left = first_bits(frames.size()) & ~own; left != 0;) {
    const size_t owner = owners[lowest_bit(left)];
    const BurstMask theirs = owned_by(owner);
    left &= ~theirs;
    std::array<rte_mbuf*, max_burst> batch{};
    size_t count = 0;
    for_each_bit(theirs, [&](size_t index) { batch[count++] = frames[index]; });
    Queue& to_owner = queue(worker, owner, port);
    const size_t reserve = queue_size(workers_) / 8;
    const size_t room = std::max(to_owner.write_available(), reserve) - reserve;
    const size_t taken = to_owner.push(batch.data(), std::min(count, room));
    context.counters.add(Counter::frames_handed_over, taken);
    for (size_t index = taken; index < count; ++index) {
      send_or_drop(Frame{batch[index]}, port, to_owner, context, emergencies);
    }
  }
  size_t kept = 0;
  for_each_bit(own, [&](size_t index) { frames[kept++] = frames[index]; });
  return kept;
}

size_t Handover::receive(size_t worker, PortRole port, std::span<rte_mbuf*> room, size_t turn) {
  size_t count = 0;
  size_t from = turn % workers_;
  for (size_t asked = 0; asked < workers_ && count < room.size(); ++asked) {
    count += from != worker ? queue(from, worker, port).pop(&room[count], room.size() - count) : 0;
    from = from + 1 < workers_ ? from + 1 : 0;
  }
  return count;
}

}  // namespace sosgate
