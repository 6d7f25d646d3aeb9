#include "dataplane/tcp/editing/settling.h"

#include "dataplane/tcp/editing/sequence_numbers.h"

namespace sosgate::tcp {
namespace {

int32_t shift_after(const Flow& flow, Seq start, size_t size) {
  return to_output(flow, start) + size - flow.stream().next;
}

}  // namespace

bool should_settle(const Flow& flow) {
  constexpr size_t max_in_flight = 1024;  // The rest of the room is for emergencies.
  return flow.connection.is_edited && flow.context().settles_tcp && shift_at(flow, flow.stream().next) != 0 &&
         (!flow.is_busy() || flow.busy().splices.size() < max_in_flight) && !flow.resources.is_low();
}

std::optional<std::string_view> respell_to_settle(const Flow& flow, Seq start, std::string_view message) {
  if (!flow.context().settles_tcp) {
    return std::nullopt;
  }
  return sip::respell(message, -ptrdiff_t{shift_after(flow, start, message.size())}, flow.resources.respelling_room);
}

std::string_view respell_own(const Flow& flow, std::string_view message) {
  return respell_to_settle(flow, flow.stream().next, message).value_or(message);
}

bool would_shift(const Flow& flow, Seq start, size_t size) {
  const int32_t before_it = shift_at(flow, start);
  const int32_t after_it = shift_after(flow, start, size);
  return after_it < std::min(before_it, 0) || after_it > std::max(before_it, 0);
}

}  // namespace sosgate::tcp
