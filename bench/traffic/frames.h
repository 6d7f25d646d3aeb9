// Puts one message into Ethernet frames, as UDP fragments or TCP segments with right checksums.
#pragma once

#include <string>
#include <vector>

#include "classifier/gate/wire.h"
#include "dataplane/tcp/segment.h"

namespace sosgate::bench {

struct Route {
  Side from;
  Endpoint source;
  Endpoint destination;
  uint16_t mtu;
  uint32_t id;  // For IP, and for TCP's timestamp. It counts up.
};

struct TcpPosition {
  tcp::Seq seq;
  tcp::Seq ack;
  uint8_t flags;
};

class Frames {
 public:
  // Both replace what was there.
  void write_udp(const Route& route, std::string_view payload);
  void write_tcp(const Route& route, TcpPosition position, std::string_view payload);

  size_t size() const { return ends_.size(); }
  std::string_view all() const { return bytes_; }
  std::string_view operator[](size_t index) const {
    return after(before(bytes_, ends_[index]), index == 0 ? 0 : ends_[index - 1]);
  }

 private:
  struct Piece {
    size_t offset = 0;
    bool more = false;
  };
  // Returns the IP header of a new frame that ends in these bytes.
  char* add(const Route& route, Protocol protocol, Piece piece, std::string_view header, std::string_view payload);
  void clear();

  std::string bytes_;
  std::vector<size_t> ends_;
};

}  // namespace sosgate::bench
