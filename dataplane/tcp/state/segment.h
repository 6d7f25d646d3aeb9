// A TCP header and its options, as views into the packet (RFC 9293 3.1).
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <span>

#include "dataplane/packet/packet.h"

namespace sosgate::tcp {

constexpr size_t min_header_size = 20;
constexpr size_t max_header_size = 60;
constexpr size_t timestamps_size = 12;

// A sequence number or a timestamp. It wraps, so two compare only when they are less than 2^31 apart.
struct Seq {
  uint32_t value = 0;

  Seq operator+(size_t bytes) const { return {value + static_cast<uint32_t>(bytes)}; }
  Seq operator-(size_t bytes) const { return {value - static_cast<uint32_t>(bytes)}; }
  int32_t operator-(Seq other) const { return static_cast<int32_t>(value - other.value); }
  bool operator==(const Seq&) const = default;
  std::strong_ordering operator<=>(Seq other) const { return (*this - other) <=> 0; }
};

namespace flag {
constexpr uint8_t fin = 0x01;
constexpr uint8_t syn = 0x02;
constexpr uint8_t rst = 0x04;
constexpr uint8_t psh = 0x08;
constexpr uint8_t ack = 0x10;
constexpr uint8_t urg = 0x20;
}  // namespace flag

namespace option {
constexpr uint8_t end = 0;
constexpr uint8_t no_operation = 1;
constexpr uint8_t mss = 2;
constexpr uint8_t window_scale = 3;
constexpr uint8_t sack_permitted = 4;
constexpr uint8_t sack = 5;
constexpr uint8_t timestamps = 8;
constexpr uint8_t md5 = 19;
constexpr uint8_t authentication = 29;
constexpr uint8_t multipath = 30;
}  // namespace option

struct Segment {
  // False if the header is broken.
  bool parse(std::string_view bytes) {
    const size_t size = bytes.size() >= min_header_size ? tcp_header_size(bytes.data()) : 0;
    if (size < min_header_size || size > bytes.size()) {
      return false;
    }
    header = writable(before(bytes, size));
    payload = after(bytes, size);
    seq = {get32(&bytes[4])};
    ack = {get32(&bytes[8])};
    flags = get8(&bytes[13]);
    window = get16(&bytes[14]);
    if (size == 32 && get32(&bytes[20]) == 0x0101080a) {  // RFC 7323 appendix A.
      timestamps_at = 24;
    } else if (size > min_header_size) {
      *this = with_options(*this);
    }
    return true;
  }

  bool has(uint8_t bits) const { return (flags & bits) != 0; }
  Seq data_end() const { return seq + payload.size(); }
  Seq end() const { return data_end() + (has(flag::fin) ? 1 : 0); }
  Seq timestamp() const { return {get32(&header[timestamps_at])}; }
  Seq echo() const { return {get32(&header[timestamps_at + 4])}; }
  std::span<char> sack_blocks() const { return header.subspan(sack_at, sack_size); }

  std::span<char> header;
  std::string_view payload;
  Seq seq;
  Seq ack;
  uint16_t window = 0;
  uint8_t flags = 0;
  uint8_t timestamps_at = 0;  // Offsets of option data in the header; 0 for none.
  uint8_t sack_at = 0;
  uint8_t sack_size = 0;
  bool is_signed = false;  // An option binds it to its sequence numbers or its bytes.
  bool permits_sack = false;
  uint16_t mss = 0;
  std::optional<uint8_t> window_scale;

 private:
  void parse_options();
  // By value, so that the usual segment can stay in registers.
  [[gnu::noinline]] static Segment with_options(Segment segment) {
    segment.parse_options();
    return segment;
  }
};

}  // namespace sosgate::tcp
