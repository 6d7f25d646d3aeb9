// Reads the bytes of a stream in order, message by message, and then lets the segment go on or wait.
#pragma once

#include "dataplane/tcp/relay.h"

namespace sosgate::tcp {

// The piece starts at or before the stream's `next`, and ends after it.
void read_in_order(const Flow& flow, Piece& piece, const Envelope& envelope, Delivery delivery);

bool opens_with_sip(std::string_view payload);

// Looks for requests in bytes that cannot be placed in a stream. They can only be reported.
void read_alone(Station& station, std::string_view bytes, const Envelope& envelope);

}  // namespace sosgate::tcp
