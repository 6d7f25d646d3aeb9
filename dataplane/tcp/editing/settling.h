// Brings an edited stream back in step: later messages are respelled until they have repaid what the edits added or
// removed. The connection then no longer depends on sosgate.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// Whether the message that starts at the stream's `next` should be held and respelled.
bool should_settle(const Flow& flow);

// `message` is to stand in place of the input from `start` to the stream's `next`. Returns it respelled so that the
// stream comes as near to being in step as it can, or none. The text lasts until the next call.
std::optional<std::string_view> respell_to_settle(const Flow& flow, Seq start, std::string_view message);

// A message of our own, spelt so that inserting it leaves the stream as near to being in step as it can.
std::string_view respell_own(const Flow& flow, std::string_view message);

// Whether putting `size` bytes in that place would take the stream further out of step.
bool would_shift(const Flow& flow, Seq start, size_t size);

}  // namespace sosgate::tcp
