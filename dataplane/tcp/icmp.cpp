// A router's ICMP error quotes a segment as it left here. Its sender heeds it only if it quotes the sender's own
// numbers (RFC 5927 4.1), and would otherwise never learn that the path has narrowed.
#include "dataplane/packet/icmp.h"

#include "dataplane/tcp/editing/sequence_numbers.h"
#include "dataplane/tcp/state/path.h"
#include "dataplane/tcp/tcp.h"

namespace sosgate::tcp {

void Tcp::on_icmp(const Packet& packet, const RxFrames& rx_frames) {
  const std::optional<IcmpError> error = decode_icmp_error(packet);
  if (!error || error->quoted.protocol != Protocol::tcp || rx_frames.form != RxFrames::Form::frame) {
    return;
  }
  const Packet& quoted = error->quoted;
  Connection* connection = table_.find(key_of(quoted), table_.hash_of(quoted));
  // From the sender's own side, it quotes a segment that had not come here yet.
  if (connection == nullptr ||
      (context_.attachment == Attachment::wire &&
       connection->streams[direction_of(quoted)].from == context_.side_of(packet, rx_frames.port))) {
    return;
  }
  catch_up_with_fast_path(*connection);
  const Flow flow{resources_, *connection, direction_of(quoted)};
  char* field = &writable(quoted.payload)[4];
  const Seq seq{get32(field)};
  if (error->mtu != 0 && seq >= flow.stream().acked && seq <= to_output(flow, flow.stream().next)) {
    note_path_mtu(flow, error->mtu, quoted.header_size);
  }
  if (connection->is_edited) {
    // The sender may have been told that it has no more need of the bytes that an edit replaces.
    const Seq input = to_input(flow, seq, Round::down);
    const Seq own = flow.is_busy() && seq >= flow.stream().acked ? std::max(input, flow.busy().told) : input;
    change_checksummed({field, 4}, &writable(packet.payload)[2], [&] { put32(field, own.value); });
  }
}

}  // namespace sosgate::tcp
