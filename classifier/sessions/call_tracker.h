// Follows an emergency session from its verdict to its record (TS 24.229 5.2.10.2 to 5.2.10.4).
#pragma once

#include "classifier/sessions/context.h"

namespace sosgate {

class CallTracker {
 public:
  explicit CallTracker(InspectorContext& context) : context_(context) {}

  // Starts to follow the call.
  void begin(Call& call);
  // The same for a request that is tried as dialled.
  void begin_doubtful(const Call& call);
  // Records what a retransmission achieved that the first copy had not.
  void amend(const Call& call, uint32_t branch_key);

  // A CANCEL, an ACK, or a request inside the dialog, from either side.
  void on_later_request(const RxMessage& rx, const Call& call);
  void on_response(const RxMessage& rx, Call& call);

  // Ends the calls in these slots that have expired by `now`, in seconds. It stops after a few, so that their records
  // fit the observer's queue, and returns the slot to go on from.
  size_t expire(size_t first_slot, size_t end_slot, uint32_t now);

 private:
  void on_request_from_phone(const RxMessage& rx, const Call& call);
  void indicate(const RxMessage& rx, const Call& call);
  bool replace_failure(const RxMessage& rx, const Call& call);
  void note_status(Call& call, uint16_t status, bool replaced);
  void note_redial(uint64_t key, const Call& redial);
  void await_redial(Call& call);
  void end(Call& call);
  template <class Change>
  void update(uint64_t key, Change change);

  InspectorContext& context_;
};

}  // namespace sosgate
