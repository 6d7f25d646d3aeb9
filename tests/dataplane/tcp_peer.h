// A small, strict TCP stack on a simulated clock. It throws at any segment that a correct path could not deliver.
#pragma once

#include <map>
#include <random>

#include "classifier/base/time.h"
#include "tests/support/frames.h"

namespace sosgate::test {

struct TcpOptions {
  uint32_t first_seq = 1000;
  uint16_t mss = 1400;
  uint32_t window = 65535;
  bool scale = true;
  bool timestamps = true;
  bool sack = true;
  bool nagle = false;
  bool random_cuts = false;  // Each segment, repeated or not, gets a random size.
  size_t mtu = 1500;         // Below the MSS, segments leave as IP fragments.
};

class TcpPeer {
 public:
  TcpPeer(Path path, const TcpOptions& options, uint32_t seed)
      : path_(std::move(path)), options_(options), random_(seed) {
    path_.dont_fragment = true;
  }

  void connect() { is_active_ = true; }
  void write(const std::string& bytes) { written_ += bytes; }
  void close() { is_closing_ = true; }
  // While it does not read, its window shrinks to nothing.
  void set_reading(bool is_reading);

  // It may take back room that it has offered (RFC 9293 3.8.6).
  void set_window(uint32_t window);
  // Once a stream is in step again, a late retransmission crosses with its old bytes, and is discarded unread.
  void allow_other_old_bytes() { allows_other_old_bytes_ = true; }
  // What has missed the handshake does not know the MSS, nor whether SACK is allowed.
  void allow_unknown_options() { allows_unknown_options_ = true; }
  // Where the ends disagree about sequence numbers, it discards what makes no sense, as a real stack does.
  void allow_anything() { allows_other_old_bytes_ = allows_unknown_options_ = allows_anything_ = true; }

  void receive(const std::string& frame);
  // What is due to be sent.
  Frames transmit(Time now);

  const std::string& received() const { return received_; }
  bool is_established() const { return is_established_; }
  bool is_all_acknowledged() const { return acked_ >= written_.size(); }
  bool saw_fin() const { return saw_fin_; }
  bool is_closed() const { return saw_fin_ && acked_ == written_.size() + 1; }
  std::string describe() const;
  size_t path_mtu() const { return path_mtu_; }
  bool was_reset() const { return was_reset_; }

 private:
  struct Incoming;

  void on_too_large(const std::string& error);
  void on_syn(const Incoming& segment);
  void on_ack(const Incoming& segment);
  void on_data(const Incoming& segment);
  void send(Frames& out, Time now, uint8_t flags, size_t from, size_t size);
  void send_data(Frames& out, Time now);
  std::string options_for(uint8_t flags, Time now, bool has_data) const;
  size_t segment_size();
  size_t ip_header_size() const { return path_.source.size() == 16 ? 40 : 20; }
  size_t mss() const { return std::min<size_t>(peer_mss_, path_mtu_ - ip_header_size() - 20); }
  size_t window() const { return options_.window - std::min<size_t>(options_.window, received_.size() - read_); }

  Path path_;
  TcpOptions options_;
  std::mt19937 random_;
  Host host_;
  uint32_t ip_id_ = random_();
  bool is_active_ = false;
  bool saw_syn_ = false;
  bool is_established_ = false;
  bool is_closing_ = false;
  bool saw_fin_ = false;
  bool was_reset_ = false;
  bool is_reading_ = true;
  bool allows_other_old_bytes_ = false;
  bool allows_unknown_options_ = false;
  bool allows_anything_ = false;
  int acks_owed_ = 0;
  Time timer_;

  // Offsets into what has been written. The FIN is at its end.
  std::string written_;
  size_t acked_ = 0;
  size_t sent_ = 0;
  size_t highest_sent_ = 0;
  size_t window_end_ = 0;
  int repeated_acks_ = 0;
  bool resend_first_ = false;
  uint16_t peer_mss_ = 536;
  size_t path_mtu_ = 1500;

  uint32_t peer_first_seq_ = 0;
  uint32_t peer_timestamp_ = 0;
  std::string received_;
  size_t read_ = 0;
  std::map<size_t, std::string> ahead_;
  std::optional<size_t> fin_at_;
};

}  // namespace sosgate::test
