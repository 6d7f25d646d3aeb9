// Translates between the sender's and the receiver's sequence numbers.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// A position inside a splice gives the splice's start. One where bytes were inserted gives the end of those.
Seq to_output(const Flow& flow, Seq input);

// Where a position inside a splice goes.
enum class Round : bool { down, up };
Seq to_input(const Flow& flow, Seq output, Round round);

// Output minus input at this position, over all edits before it.
int32_t shift_at(const Flow& flow, Seq input);

// Output: the first byte that the receiver has not been sent.
Seq next_to_send(const Flow& flow);

// The receiver ignores a segment that starts past its window, and with it the acknowledgement (RFC 9293 3.10.7.4).
// Returns `output`, or the highest number that it takes if that is lower.
Seq limit_to_window(const Flow& flow, Seq output);

// When the sender's next bytes are to be acknowledged, if the receiver has all that comes before them and will not get
// these: they were removed, or are held. That is when it would have acknowledged them. An earlier acknowledgement would
// make the sender take the path for shorter than it is, and BBR then keeps its window too small for 10 s.
Time ack_due_at(const Flow& flow);

// The acknowledgement and the window field that this direction's sender is to get.
struct Feedback {
  Seq ack;
  uint16_t window;
};
Feedback feedback_for(const Flow& flow);

// Rewrites, in place, SACK blocks that this direction's receiver sent, and returns the size of those that remain.
size_t translate_sack(const Flow& flow, std::span<char> blocks, Seq ack);

// Whether so many answers wait for this direction's sender that it should send no more for now.
bool should_throttle(const Flow& flow);

}  // namespace sosgate::tcp
