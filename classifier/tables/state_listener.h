// Is told which messages the rules will need from now on. It is called on any thread, before a change can be seen.
#pragma once

#include "classifier/tables/call.h"

namespace sosgate {

class StateListener {
 public:
  virtual ~StateListener() = default;

  // When a call's identifiers change, the new ones are added before the old ones are removed.
  virtual void add_call(const CallIdentifiers& call) = 0;
  virtual void remove_call(const CallIdentifiers& call) = 0;
  virtual void add_emergency_registration(const Registration& registration, uint32_t now) = 0;
  // An INVITE that is no emergency call has had our 403. `call_id` is as in CallKey.
  virtual void expect_ack(HopHash hop, uint64_t call_id, uint32_t until, uint32_t now) = 0;
};

}  // namespace sosgate
