// What the rules of one worker share, and the message in hand.
#pragma once

#include <vector>

#include "classifier/base/counters.h"
#include "classifier/sessions/transport.h"
#include "classifier/sip/message.h"
#include "classifier/tables/answer_limiter.h"
#include "classifier/tables/calls.h"
#include "classifier/tables/progress_timers.h"
#include "classifier/tables/recent_requests.h"
#include "classifier/tables/register_transactions.h"
#include "classifier/tables/worker_registrations.h"

namespace sosgate {

struct SessionContext {
  WorkerRegistrations registrations;
  Calls& calls;
  RoutingState& routing;
  StateListener& listener;
  Counters& counters;
  Observer& observer;
  AnswerLimiter limiter;
  ProgressTimers progress_timers;
  RecentRequests recent_requests;
  RegisterTransactions register_transactions;
  KeptFlows* flows = nullptr;  // Set if any editor can keep a flow.
  Monitor* monitor = nullptr;
  const Policy* policy = nullptr;
  Time now;
  std::vector<char> room = std::vector<char>(sip::max_message_size);  // For the one message being written.
};

inline RouteState state_of(const SessionContext& context, uint64_t route) {
  return context.routing.routes.find(route, to_seconds(context.now));
}

template <class Change>
void update_route(SessionContext& context, uint64_t route, Change change) {
  context.counters.add(Counter::state_busy,
                       context.routing.routes.update(route, to_seconds(context.now), change) ? 0 : 1);
}

struct RxMessage {
  const sip::Message& message;
  const Envelope& envelope;  // Its side is known by now.
  MessageEditor& editor;

  bool is_from_access() const { return envelope.from == Side::access; }
  // The address on the access side.
  const Address& hop() const { return is_from_access() ? envelope.source.address : envelope.destination.address; }
  // As in CallKey.
  uint64_t call_id() const { return CallKey::call_id_of(hop().hash(), message.value(sip::Header::call_id)); }
};

}  // namespace sosgate
