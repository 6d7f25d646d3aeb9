#include "dataplane/kernel/tap.h"

#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

// It needs net/if.h first.
#include <linux/if_tun.h>

#include <algorithm>
#include <system_error>

#include "dataplane/kernel/netlink.h"
#include "dataplane/packet/packet.h"

namespace sosgate {
namespace {

std::string create_tap(const Descriptor& device) {
  ifreq request{};
  std::ranges::copy(std::string_view{"sosgate%d"}, request.ifr_name);
  request.ifr_flags = IFF_TAP | IFF_NO_PI;
  if (!device || ioctl(device.number(), TUNSETIFF, &request) != 0) {
    throw std::system_error(errno, std::generic_category(), "/dev/net/tun");
  }
  return request.ifr_name;
}

// A segment with the headers of `whole`, and `data`, which starts `offset` bytes into that of `whole`.
Frame part_of_segment(FramePool& pool, const Packet& whole, size_t offset, std::string_view data) {
  constexpr char fin_and_push = 0x09;
  const size_t header_size = tcp_header_size(whole.payload.data());
  const std::string_view headers{whole.ip - whole.link_size, whole.payload.data() + header_size};
  Frame frame = pool.take(headers.size() + data.size());
  if (!frame) {
    return frame;
  }
  std::ranges::copy(data, std::ranges::copy(headers, frame.bytes().data()).out);
  char* ip = frame.bytes().data() + whole.link_size;
  char* tcp = ip + (whole.payload.data() - whole.ip);
  const size_t size = frame.bytes().size() - whole.link_size;
  if (whole.v6) {
    put16(ip + 4, size - ipv6_size);
  } else {
    change_checksummed({ip, whole.header_size}, ip + 10, [&] { put16(ip + 2, size); });
  }
  put32(tcp + 4, get32(tcp + 4) + offset);
  if (data.end() != whole.payload.end()) {
    tcp[13] = static_cast<char>(tcp[13] & ~fin_and_push);
  }
  const std::string_view segment{tcp, header_size + data.size()};
  put16(tcp + 16, 0);
  put16(tcp + 16, pseudo_header(ip, Protocol::tcp, segment.size()).add(segment).field());
  return frame;
}

bool is_sound_segment(const Packet& packet) {
  return packet.protocol == Protocol::tcp && !packet.is_fragment() && packet.link_size != 0 &&
         packet.payload.size() > UINT8_MAX &&
         pseudo_header(packet.ip, packet.protocol, packet.payload.size()).add(packet.payload).field() == 0;
}

}  // namespace

Tap::Tap(FramePool& pool, FramePool& large_pool, const Heartbeat& heartbeat, std::optional<PacketSocket> way_out)
    : device_(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC)),
      interface_(create_tap(device_)),
      pool_(pool),
      large_pool_(large_pool),
      heartbeat_(heartbeat),
      way_out_(std::move(way_out)),
      buffer_(size_t{UINT16_MAX} + 1024) {
  // Nothing on the way through the device heeds its MTU. With one this small, it gets no IPv6 address and no route.
  constexpr int no_ipv6 = 68;
  set_noqueue(interface_.index());
  if (!interface_.set_mtu(no_ipv6) || !interface_.set_queue_length(queue_length) || !interface_.set_up(true)) {
    throw std::system_error(errno, std::generic_category(), interface_.name());
  }
}

size_t Tap::receive(std::span<rte_mbuf*> room) {
  while (arrived_.size() < room.size() && read_frame()) {
  }
  if (!arrived_.empty() && heartbeat_.is_overdue()) {
    size_t stale = arrived_.size();
    arrived_.clear();
    while (stale < 2 * queue_length && read(descriptor(), buffer_.data(), buffer_.size()) > 0) {
      ++stale;
    }
    stale_.add(stale);
  }
  const size_t count = std::min(arrived_.size(), room.size());
  std::ranges::generate(room.first(count), [&] { return arrived_.pop_front().release(); });
  return count;
}

bool Tap::read_frame() {
  const ssize_t size = read(descriptor(), buffer_.data(), buffer_.size());
  if (size <= 0) {
    return false;
  }
  frames_received_.add();
  bytes_received_.add(size);
  const std::span bytes{buffer_.data(), static_cast<size_t>(size)};
  const bool is_large = bytes.size() > pool_.frame_size();
  if (bytes.size() <= large_pool_.frame_size() || !take_in_halves(bytes)) {
    Frame frame = (is_large ? large_pool_ : pool_).take(bytes.size());
    if (frame) {
      std::ranges::copy(bytes, frame.bytes().data());
    }
    keep(std::move(frame));
  }
  return !is_large;  // There are few such buffers.
}

// On lo, a segment can be larger than any mbuf. False if the frame is something else.
bool Tap::take_in_halves(std::span<char> bytes) {
  Packet packet;
  if (decode_frame(bytes, packet) != Decoded::ip || !is_sound_segment(packet)) {
    return false;
  }
  const std::string_view data = after(packet.payload, tcp_header_size(packet.payload.data()));
  const size_t half = data.size() / 2;
  keep(part_of_segment(large_pool_, packet, 0, before(data, half)));
  keep(part_of_segment(large_pool_, packet, half, after(data, half)));
  return true;
}

void Tap::send(std::span<rte_mbuf*> frames) {
  std::span<rte_mbuf*> left = frames;
  while (!left.empty() && !heartbeat_.is_overdue()) {
    size_t sent = way_out_ ? way_out_->send(left) : 0;
    if (const std::span<char> first = Frame::bytes_of(*left[0]); sent == 0 && left[0]->nb_segs == 1) {
      sent = write(descriptor(), first.data(), first.size()) > 0 ? 1 : 0;
    }
    for (const rte_mbuf* each : left.first(sent)) {
      bytes_sent_.add(each->pkt_len);
    }
    (sent != 0 ? frames_sent_ : send_errors_).add(std::max<size_t>(sent, 1));
    left = left.subspan(std::max<size_t>(sent, 1));
  }
  stale_.add(left.size());
  rte_pktmbuf_free_bulk(frames.data(), frames.size());
}

void Tap::add_counts(PortStatus& status) const {
  status.frames_received += frames_received_.value();
  status.bytes_received += bytes_received_.value();
  status.frames_sent += frames_sent_.value();
  status.bytes_sent += bytes_sent_.value();
  status.missed += missed_.value();
  status.send_errors += send_errors_.value();
  status.stale += stale_.value();
}

}  // namespace sosgate
