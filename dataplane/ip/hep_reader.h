// Reads the copies of SIP messages that HEP carries, in datagrams and in TCP streams.
#pragma once

#include "classifier/base/zeroed_array.h"
#include "dataplane/context/worker_context.h"

namespace sosgate {

class HepReader {
 public:
  explicit HepReader(WorkerContext& context) : context_(context) {}

  void on_datagram(std::string_view payload, PortRole port, Extent extent = Extent::whole);
  // False if the segment is not HEP. Segments must come in order; after a gap, reading resumes at the next segment
  // that starts a HEP packet.
  bool on_segment(const Packet& packet, PortRole port);

 private:
  static constexpr size_t max_streams = 64;
  static constexpr size_t room_for_each = 65536;

  struct Stream {
    uint64_t flow = 0;
    uint32_t next = 0;
    size_t kept = 0;  // The start of a packet whose rest is still to come.
    Time last_seen;
  };

  void read_stream(Stream& stream, std::string_view bytes, PortRole port);

  WorkerContext& context_;
  std::array<Stream, max_streams> streams_;
  ZeroedArray<char> room_{max_streams * room_for_each, Paging::on_demand};
};

}  // namespace sosgate
