#include "control/capture/fragment_lookahead.h"

#include "classifier/base/hash.h"
#include "dataplane/ip/fragment_terms.h"
#include "dataplane/ip/tunnels.h"

namespace sosgate {
namespace {

// The frame's own packet if that is a fragment, or else the outermost fragment in its tunnels.
std::optional<Packet> fragment_in(std::string_view frame) {
  TunnelContent content{EtherType::ethernet, frame};
  for (size_t depth = 0; depth <= max_tunnel_depth; ++depth) {
    Packet packet;
    if (content.bytes.empty() || decode_inner(content.type, writable(content.bytes), packet) != Decoded::ip) {
      break;
    }
    if (packet.is_fragment()) {
      return packet;
    }
    const bool is_datagram = packet.protocol == Protocol::udp && packet.payload.size() >= udp_size;
    content = is_datagram ? unwrap_udp(udp_tunnel_of(packet), after(packet.payload, udp_size)) : unwrap_ip(packet);
  }
  return std::nullopt;
}

}  // namespace

std::optional<CapturedFrame> FragmentLookahead::next() {
  while (!is_at_end_ && (waiting_.empty() || must_wait(waiting_.front()))) {
    const auto frame = reader_.next();
    if (!frame) {
      is_at_end_ = true;
      break;
    }
    now_ = std::max(now_, frame->time);
    const auto fragment = fragment_in(frame->bytes);
    std::shared_ptr<const Datagram> datagram = fragment ? note_fragment(*fragment) : nullptr;
    if (!datagram && waiting_.empty()) {
      return frame;
    }
    waiting_bytes_ += sizeof(Waiting) + frame->bytes.size();
    waiting_.push_back({*frame, std::string{frame->bytes}, std::move(datagram)});
  }
  if (waiting_.empty()) {
    return std::nullopt;
  }
  Waiting first = std::move(waiting_.front());
  waiting_.pop_front();
  waiting_bytes_ -= sizeof(Waiting) + first.bytes.size();
  first.frame.bytes = current_ = std::move(first.bytes);
  first.frame.is_lone_fragment = first.datagram && !first.datagram->is_complete();
  return first.frame;
}

bool FragmentLookahead::must_wait(const Waiting& waiting) const {
  return waiting.datagram && !waiting.datagram->is_complete() && now_ < waiting.datagram->deadline &&
         waiting_bytes_ < max_bytes;
}

std::shared_ptr<const FragmentLookahead::Datagram> FragmentLookahead::note_fragment(const Packet& fragment) {
  forget_old_datagrams();
  const uint64_t protocol = fragment.v6 ? 0 : static_cast<uint64_t>(fragment.protocol);  // RFC 791 3.2, RFC 8200 4.5.
  const uint64_t key =
      hash_words(fragment.source.hash(fragment.id), fragment.destination.hash(protocol) + fragment.scope);
  const uint64_t first = fragment.offset == 0 ? hash_text(fragment.payload) | 1 : 0;
  std::shared_ptr<Datagram>& datagram = datagrams_[key];
  if (!datagram || (first != 0 && datagram->first_fragment != 0 && datagram->first_fragment != first)) {
    datagram = std::make_shared<Datagram>();
    datagram->key = key;
    datagram->deadline = now_ + reassembly_timeout;
    by_age_.push_back(datagram);
  }
  if (const size_t end = fragment.offset + fragment.payload.size(); end <= UINT16_MAX && !datagram->is_complete()) {
    datagram->received.add({fragment.offset, static_cast<uint16_t>(end)});
    datagram->size = fragment.more_fragments ? datagram->size : end;
  }
  if (first == 0) {
    return nullptr;
  }
  datagram->first_fragment = first;
  return datagram;
}

void FragmentLookahead::forget_old_datagrams() {
  for (; !by_age_.empty() && (by_age_.front()->deadline <= now_ || by_age_.size() >= max_datagrams);
       by_age_.pop_front()) {
    if (const auto found = datagrams_.find(by_age_.front()->key);
        found != datagrams_.end() && found->second == by_age_.front()) {
      datagrams_.erase(found);
    }
  }
}

}  // namespace sosgate
