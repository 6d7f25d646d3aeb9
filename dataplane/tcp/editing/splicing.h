// Puts edits into a stream and sees to their delivery: within the window, again after loss, until acknowledged.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

// Whether the busy connection can take one more edit. It then has its place in the connection store.
bool can_edit(const Flow& flow);

// A splice with these bytes that is in no stream yet. Null, and counted, if there is no room.
Splice* make_splice(const Flow& flow, std::string_view bytes, std::optional<Dscp> dscp);

// Puts it in place of the input from `begin` to `end`, which must follow every earlier splice.
void add_splice(const Flow& flow, Splice& splice, Seq begin, Seq end);

// Marks the connection as one whose segments must be translated.
void begin_editing(const Flow& flow);

// Whether the stream stands between two messages.
bool is_at_boundary(const Flow& flow);
// Whether this direction will reach a message boundary that we can recognise.
bool can_take_answer(const Flow& flow);
// Inserts the waiting answers if the stream is at a boundary.
void place_answers(const Flow& flow);

// Sends what has not been sent of the splices that end by this input position, as far as the window takes it.
void send_new(const Flow& flow, Seq up_to);
// Sends again up to `most` bytes that are not acknowledged.
void send_again(const Flow& flow, Splice& splice, size_t most = SIZE_MAX);
// Takes all that has been sent for lost. The first few splices go at once, and the rest as those are acknowledged.
void send_all_again(const Flow& flow);

// Takes in an acknowledgement from this direction's receiver, which `stream.acked` and `window` already reflect.
void on_acknowledgement(const Flow& flow, const Segment& segment, bool advanced, bool was_shut);

// Retires what is acknowledged and sends what is due, in both directions.
void send_pending(const Flow& flow);

void resend_after_timeout(const Flow& flow);

}  // namespace sosgate::tcp
