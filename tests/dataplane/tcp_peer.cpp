#include "tests/dataplane/tcp_peer.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;

constexpr uint8_t fin_flag = 1;
constexpr uint8_t syn_flag = 2;
constexpr uint8_t rst_flag = 4;
constexpr uint8_t ack_flag = 16;
constexpr int window_shift = 3;

void insist(bool condition, const char* fault) {
  if (!condition) {
    throw std::runtime_error(fault);
  }
}

}  // namespace

struct TcpPeer::Incoming {
  explicit Incoming(const std::string& bytes)
      : seq(number_at(bytes, 4, 4)),
        ack(number_at(bytes, 8, 4)),
        flags(number_at(bytes, 13, 1)),
        window(number_at(bytes, 14, 2)),
        header_size(number_at(bytes, 12, 1) / 16 * size_t{4}),
        payload(bytes.substr(header_size)) {
    for (size_t at = 20; at < header_size && bytes[at] != 0;) {
      const size_t size = bytes[at] == 1 ? 1 : number_at(bytes, at + 1, 1);
      insist(size != 0 && at + size <= header_size, "a broken option");
      options[bytes[at]] = bytes.substr(at, size);
      at += size;
    }
  }

  uint32_t seq;
  uint32_t ack;
  uint32_t flags;
  uint32_t window;
  size_t header_size;
  std::string payload;
  std::map<int, std::string> options;
};

void TcpPeer::set_reading(bool is_reading) {
  acks_owed_ += is_reading && !is_reading_ ? 1 : 0;
  is_reading_ = is_reading;
  read_ = is_reading ? received_.size() : read_;
}

std::string TcpPeer::describe() const {
  return "written " + std::to_string(written_.size()) + ", sent " + std::to_string(highest_sent_) + ", acknowledged " +
         std::to_string(acked_) + ", may send to " + std::to_string(window_end_) + ", received " +
         std::to_string(received_.size()) + (was_reset_ ? ", reset\n" : "\n");
}

void TcpPeer::set_window(uint32_t window) {
  options_.window = window;
  ++acks_owed_;
}

void TcpPeer::receive(const std::string& frame) {
  const auto got = host_.receive(frame);
  if (got && got->protocol != 6) {
    on_too_large(got->datagram);
    return;
  }
  if (!got || was_reset_ || got->path.destination_port != path_.source_port ||
      got->path.source_port != path_.destination_port) {
    return;
  }
  const Incoming segment{got->datagram};
  if ((segment.flags & syn_flag) != 0) {
    on_syn(segment);
    return;
  }
  if (!saw_syn_) {
    return;
  }
  const auto offset = static_cast<int32_t>(segment.seq - peer_first_seq_ - 1 - received_.size() - (saw_fin_ ? 1 : 0));
  if ((segment.flags & rst_flag) != 0) {
    was_reset_ = offset == 0;
    acks_owed_ += offset != 0 ? 1 : 0;  // RFC 5961 3.2.
    return;
  }
  const size_t length = segment.payload.size() + (segment.flags & fin_flag);
  if (offset + static_cast<int64_t>(length) < 0 || offset > static_cast<int64_t>(window())) {
    ++acks_owed_;
    return;
  }
  insist(allows_unknown_options_ || segment.payload.empty() ||
             segment.payload.size() + (options_.timestamps ? 12 : 0) <= options_.mss,
         "over the MSS");
  insist(segment.options.contains(8) == options_.timestamps, "timestamps are not as negotiated");
  if (options_.timestamps) {
    const uint32_t timestamp = number_at(segment.options.at(8), 2, 4);
    if (static_cast<int32_t>(timestamp - peer_timestamp_) < 0) {  // RFC 7323 5.3.
      acks_owed_ += length != 0 ? 1 : 0;
      return;
    }
    peer_timestamp_ = offset <= 0 ? timestamp : peer_timestamp_;
  }
  if (allows_anything_ && static_cast<int32_t>(segment.ack - options_.first_seq - 1 - highest_sent_) > 0) {
    return;
  }
  is_established_ = true;
  on_ack(segment);
  if (length != 0) {
    on_data(segment);
  }
}

// RFC 5927 4.1.
void TcpPeer::on_too_large(const std::string& error) {
  const size_t quoted = static_cast<uint32_t>(number_at(error, 8 + ip_header_size() + 4, 4) - options_.first_seq - 1);
  if (const size_t mtu = number_at(error, 6, 2); quoted >= acked_ && quoted <= highest_sent_ && mtu < path_mtu_) {
    path_mtu_ = mtu;
    sent_ = acked_;
  }
}

void TcpPeer::on_syn(const Incoming& segment) {
  ++acks_owed_;
  if (!std::exchange(saw_syn_, true)) {
    peer_first_seq_ = segment.seq;
    peer_mss_ = static_cast<uint16_t>(number_at(segment.options.at(2), 2, 2));
    peer_timestamp_ = options_.timestamps ? number_at(segment.options.at(8), 2, 4) : 0;
    window_end_ = segment.window;
    is_established_ = is_active_;
  }
}

void TcpPeer::on_ack(const Incoming& segment) {
  const auto offset_of = [this](uint32_t seq) { return static_cast<int32_t>(seq - options_.first_seq - 1); };
  const int64_t ack = offset_of(segment.ack);
  insist(ack <= static_cast<int64_t>(highest_sent_), "bytes are acknowledged that were never sent");
  if (ack < static_cast<int64_t>(acked_)) {
    return;
  }
  if (const auto sack = segment.options.find(5); sack != segment.options.end() && !allows_anything_) {
    insist(options_.sack || allows_unknown_options_, "SACK was not negotiated");
    for (size_t at = 2; at < sack->second.size(); at += 8) {
      const int64_t left = offset_of(number_at(sack->second, at, 4));
      const int64_t right = offset_of(number_at(sack->second, at + 4, 4));
      insist(ack < left && left < right && right <= static_cast<int64_t>(highest_sent_),
             "a SACK block is out of range");
    }
  }
  if (static_cast<size_t>(ack) > acked_) {
    acked_ = ack;
    sent_ = std::max(sent_, acked_);
    repeated_acks_ = 0;
    timer_ = {};
  } else if (segment.payload.empty() && acked_ < sent_ && ++repeated_acks_ == 3) {
    resend_first_ = true;
  }
  window_end_ = acked_ + (size_t{segment.window} << (options_.scale ? window_shift : 0));
}

void TcpPeer::on_data(const Incoming& segment) {
  ++acks_owed_;
  const size_t from = segment.seq - peer_first_seq_ - 1;
  const size_t limit = received_.size() + window();
  if (from < received_.size() && !allows_other_old_bytes_) {
    const size_t known = std::min(segment.payload.size(), received_.size() - from);
    insist(received_.compare(from, known, segment.payload, 0, known) == 0, "other bytes under an old sequence number");
  }
  if ((segment.flags & fin_flag) != 0) {
    fin_at_ = from + segment.payload.size();
  }
  if (const std::string taken = segment.payload.substr(0, limit - std::min(limit, from));
      !taken.empty() && taken.size() > ahead_[from].size()) {
    ahead_[from] = taken;
  }
  while (!ahead_.empty() && ahead_.begin()->first <= received_.size()) {
    const auto& [start, bytes] = *ahead_.begin();
    received_ += bytes.substr(std::min(bytes.size(), received_.size() - start));
    ahead_.erase(ahead_.begin());
  }
  read_ = is_reading_ ? received_.size() : read_;
  saw_fin_ = fin_at_ == received_.size();
}

std::string TcpPeer::options_for(uint8_t flags, Time now, bool has_data) const {
  std::string options;
  if ((flags & syn_flag) != 0) {
    options = big_endian(0x0204, 2) + big_endian(options_.mss, 2) + (options_.sack ? big_endian(0x01010402, 4) : "") +
              (options_.scale ? big_endian(0x01030300 + window_shift, 4) : "");
  }
  if (options_.timestamps) {
    // It starts close to its wrap when the sequence numbers do.
    const auto clock = static_cast<uint32_t>(now.time_since_epoch() / 1ms % 100'000'000) + options_.first_seq;
    options += big_endian(0x0101080a, 4) + big_endian(clock, 4) + big_endian(peer_timestamp_, 4);
  }
  if (options_.sack && !ahead_.empty() && !has_data) {
    const auto& [start, bytes] = *ahead_.rbegin();
    options += big_endian(0x0101050a, 4) + big_endian(peer_first_seq_ + 1 + start, 4) +
               big_endian(peer_first_seq_ + 1 + start + bytes.size(), 4);
  }
  return options;
}

void TcpPeer::send(Frames& out, Time now, uint8_t flags, size_t from, size_t size) {
  const bool is_syn = (flags & syn_flag) != 0;
  const std::string options = options_for(flags, now, size != 0);
  const size_t advertised = std::min<size_t>(window() >> (options_.scale && !is_syn ? window_shift : 0), 65535);
  const std::string segment =
      path_.tcp(big_endian(options_.first_seq + (is_syn ? 0 : 1 + from), 4) +
                big_endian(saw_syn_ ? peer_first_seq_ + 1 + received_.size() + (saw_fin_ ? 1 : 0) : 0, 4) +
                big_endian((20 + options.size()) / 4 << 12 | flags, 2) + big_endian(advertised, 2) + big_endian(0, 4) +
                options + (size != 0 ? written_.substr(from, size) : ""));
  for (std::string& frame : path_.frames(6, segment, options_.mtu, ++ip_id_)) {
    out.push_back(std::move(frame));
  }
  highest_sent_ = std::max(highest_sent_, from + size + (flags & fin_flag));
  acks_owed_ = std::max(acks_owed_ - 1, 0);
}

size_t TcpPeer::segment_size() {
  const size_t most = mss() - (options_.timestamps ? 12 : 0);
  return options_.random_cuts ? 1 + random_() % (random_() % 4 == 0 ? 20 : most) : most;
}

void TcpPeer::send_data(Frames& out, Time now) {
  constexpr size_t congestion_window = 16000;
  const bool timed_out = timer_ != Time{} && now >= timer_;
  if (timed_out) {
    sent_ = acked_;
    timer_ = {};
  }
  if (std::exchange(resend_first_, false) && acked_ < std::min(sent_, written_.size())) {
    send(out, now, ack_flag, acked_, std::min(segment_size(), std::min(sent_, written_.size()) - acked_));
  }
  // After a timeout, one byte probes a shut window.
  const size_t limit =
      std::min({written_.size(), std::max(window_end_, acked_ + (timed_out ? 1 : 0)), acked_ + congestion_window});
  while (sent_ < limit) {
    const size_t size = std::min(segment_size(), limit - sent_);
    if (options_.nagle && sent_ > acked_ && size + 12 < mss()) {
      break;
    }
    send(out, now, ack_flag, sent_, size);
    sent_ += size;
  }
  if (is_closing_ && sent_ == written_.size()) {
    send(out, now, ack_flag | fin_flag, sent_++, 0);
  }
  if (timer_ == Time{} && acked_ < written_.size() + (is_closing_ ? 1 : 0)) {
    timer_ = now + 200ms;
  }
}

Frames TcpPeer::transmit(Time now) {
  Frames out;
  if (was_reset_) {
    return out;
  }
  if (!is_established_) {
    if (is_active_ ? now >= timer_ : acks_owed_ != 0) {
      send(out, now, is_active_ ? syn_flag : syn_flag | ack_flag, 0, 0);
      timer_ = is_active_ ? now + 200ms : Time{};
    }
    return out;
  }
  send_data(out, now);
  for (acks_owed_ = std::min(acks_owed_, 4); acks_owed_ != 0;) {
    send(out, now, ack_flag, std::min(highest_sent_, window_end_), 0);  // Past the window it would be ignored.
  }
  return out;
}

}  // namespace sosgate::test
