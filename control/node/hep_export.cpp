#include "control/node/hep_export.h"

#include <netinet/in.h>

namespace sosgate {
namespace {

// The generic chunk types, whose vendor is 0.
enum class HepChunk : uint16_t {
  family = 1,
  protocol = 2,
  source_v4 = 3,
  destination_v4 = 4,
  source_v6 = 5,
  destination_v6 = 6,
  source_port = 7,
  destination_port = 8,
  seconds = 9,
  microseconds = 10,
  payload_type = 11,
  capture_id = 12,
  password = 14,
  payload = 15,
};

template <std::unsigned_integral T>
std::string big_endian(T value) {
  std::string bytes;
  for (size_t left = sizeof value; left-- > 0;) {
    bytes.push_back(static_cast<char>(value >> 8 * left));
  }
  return bytes;
}

std::string address_bytes(const Address& address, bool is_v4) {
  const auto octets = address.octets();
  return {octets.end() - (is_v4 ? 4 : 16), octets.end()};
}

}  // namespace

HepExport::HepExport(const HepConfig& config)
    : capture_id_(config.capture_id),
      password_(config.password_file ? read_secret(*config.password_file) : ""),
      sender_(config.collector) {}

void HepExport::send(Time time, const Envelope& envelope, std::string_view message) {
  using enum HepChunk;
  constexpr size_t header_size = 6;  // The packet's, and each chunk's.
  constexpr uint8_t sip = 1;
  std::string chunks;
  const auto add = [&](HepChunk type, std::string_view value) {
    chunks.append(big_endian<uint16_t>(0))
        .append(big_endian(static_cast<uint16_t>(type)))
        .append(big_endian<uint16_t>(header_size + value.size()))
        .append(value);
  };
  const bool is_v4 = envelope.source.address.is_v4() && envelope.destination.address.is_v4();
  add(family, big_endian<uint8_t>(is_v4 ? AF_INET : AF_INET6));
  add(protocol, big_endian<uint8_t>(envelope.transport == Transport::udp ? IPPROTO_UDP : IPPROTO_TCP));
  add(is_v4 ? source_v4 : source_v6, address_bytes(envelope.source.address, is_v4));
  add(is_v4 ? destination_v4 : destination_v6, address_bytes(envelope.destination.address, is_v4));
  add(source_port, big_endian(envelope.source.port));
  add(destination_port, big_endian(envelope.destination.port));
  add(seconds, big_endian(to_seconds(time)));
  add(microseconds, big_endian<uint32_t>(time.time_since_epoch().count() / 1000 % 1'000'000));
  add(payload_type, big_endian(sip));
  add(capture_id, big_endian(capture_id_));
  if (!password_.empty()) {
    add(password, password_);
  }
  add(payload, message);
  sender_.send("HEP3" + big_endian<uint16_t>(header_size + chunks.size()) + chunks);
}

}  // namespace sosgate
