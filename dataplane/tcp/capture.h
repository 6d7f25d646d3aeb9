// Collects a message that spans segments, and holds it back if the gate may want to change it.
#pragma once

#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

using namespace std::chrono_literals;

// After this long we speak for the receiver: the sender may be waiting for it (Nagle, a small window, a lost segment).
constexpr Duration nudge_delay = 10ms;
// How long held bytes wait for the rest. It outlasts four retransmission timeouts in a row.
constexpr Duration hold_timeout = 4s;

// Starts at the stream's `next`. False if there is no room; the message then goes by unread.
bool begin_capture(const Flow& flow, Piece& piece, Need need, Reach reach);

// Adds the bytes at the stream's `next`. If they do not fit, the capture is abandoned.
void extend_capture(const Flow& flow, std::string_view bytes);

// Makes the waiting bytes ours, or lets them go if that cannot be.
void own_capture(const Flow& flow);

// Lets the bytes so far go on unchanged, and carries on copying.
void release_capture(const Flow& flow);

// Hands the whole message to the gate.
void finish_capture(const Flow& flow, Piece& piece);

// Ends the capture and lets its bytes go on unchanged. The gate does not see them.
void drop_capture(const Flow& flow);

// The same for a message that will never be whole. The gate reads what there is of it.
void abandon_capture(const Flow& flow);

// Lets the gate read the whole lines of a message that may be cut short.
void report_part(Station& station, std::string_view text, const Envelope& envelope);

}  // namespace sosgate::tcp
