// What the parts of one worker's gate share, and the message in hand.
#pragma once

#include <vector>

#include "classifier/base/counters.h"
#include "classifier/gate/answer_limiter.h"
#include "classifier/gate/wire.h"
#include "classifier/sip/message.h"
#include "classifier/state/shared_state.h"

namespace sosgate {

struct GateContext {
  SharedState& state;
  Counters& counters;
  Observer& observer;
  AnswerLimiter limiter;
  const Policy* policy = nullptr;
  Time now;
  uint32_t seconds = 0;                                               // The same, as the tables have it.
  std::vector<char> room = std::vector<char>(sip::max_message_size);  // For the one message being written.
};

struct Passage {
  const sip::Message& message;
  const Envelope& envelope;  // Its side is known by now.
  Wire& wire;

  bool is_from_access() const { return envelope.from == Side::access; }
  // The address on the access side.
  const Address& hop() const { return is_from_access() ? envelope.source.address : envelope.destination.address; }
  std::string_view call_id() const { return message.value(sip::Header::call_id); }
};

}  // namespace sosgate
