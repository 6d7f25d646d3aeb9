// Builds frames and takes them apart again, without any of the product's code.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace sosgate::test {

using Frames = std::vector<std::string>;

Frames operator+(Frames first, const Frames& second);

std::string big_endian(uint64_t value, size_t size);
uint32_t number_at(const std::string& bytes, size_t at, size_t size);

// One direction between two hosts.
struct Path {
  // From phone number `phone` to the core. Phone 7 is the one in the Via of Sip::request.
  static Path uplink(bool v6 = false, uint32_t phone = 7, uint16_t port = 6200);
  Path reversed() const;

  std::string udp(const std::string& payload) const;
  // `rest` is a TCP segment without its ports, with a zero checksum.
  std::string tcp(const std::string& rest) const;

  std::string fragment(int protocol, const std::string& datagram, size_t begin, size_t end, uint32_t id) const;
  Frames frames(int protocol, const std::string& datagram, size_t mtu = 1500, uint32_t id = 1) const;
  Frames sip(const std::string& message, uint32_t id = 1) const { return frames(17, udp(message), 1500, id); }

  // What a router sends back for this frame, which is too large for its next hop.
  static std::string too_large(const std::string& frame, size_t mtu);

  std::string source;  // 4 or 16 octets.
  std::string destination;
  uint16_t source_port = 0;
  uint16_t destination_port = 0;
  bool dont_fragment = false;  // In IPv4.
};

struct Received {
  Path path;
  int protocol = 0;
  int dscp = 0;
  std::string datagram;  // With its UDP or TCP header.

  std::string udp_payload() const { return datagram.substr(8); }
};

// A host's IP layer. Throws at a wrong checksum.
class Host {
 public:
  std::optional<Received> receive(const std::string& frame);

 private:
  struct Partial {
    std::string bytes;
    std::vector<bool> present;
    size_t size = 0;
  };
  std::map<std::string, Partial> partials_;
};

// The payloads of the UDP datagrams that a host would get from these frames.
std::vector<std::string> messages_in(const Frames& frames);

}  // namespace sosgate::test
