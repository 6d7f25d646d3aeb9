// One worker's view of SIP on the wire: the same for UDP and TCP, and for both placements.
#pragma once

#include "classifier/gate/admission.h"
#include "classifier/gate/context.h"
#include "classifier/gate/follower.h"
#include "classifier/gate/need.h"
#include "classifier/gate/registrar.h"

namespace sosgate {

class Gate {
 public:
  // Worker `index` of `workers` expires its share of the calls.
  Gate(SharedState& state, Counters& counters, Observer& observer, AnswerRate rate, size_t index, size_t workers);

  // Both hold until the next call.
  void begin_burst(const Policy& policy, Time now) {
    context_.policy = &policy;
    context_.now = now;
    context_.seconds = to_seconds(now);
  }

  const Policy& policy() const { return *context_.policy; }
  Watchlist& watchlist() const { return context_.state.watchlist; }

  // Brings the registrations at these access-side addresses into the cache, which costs less together than one by one.
  void expect(std::span<const Address* const> hops) const;

  // `opening` may stop anywhere in the message, or run on into the next.
  Need need(std::string_view opening, const Envelope& envelope) { return look(opening, envelope, Extent::opening); }
  // The same for a whole datagram. The answer is never `more`.
  Need need_whole(std::string_view text, const Envelope& envelope) { return look(text, envelope, Extent::whole); }

  // The rest of that look, for a message that needs nothing by its text.
  bool is_of_no_concern(std::string_view plain, const Envelope& envelope);

  // A message that is needed. It may be cut short only if the wire's reach is `read`.
  void handle(std::string_view text, const Envelope& envelope, Wire& wire);

  // Ends a share of the expired calls in proportion to the time gone by, so that each is seen once a second.
  // True if it is behind and should be called again soon.
  bool expire_calls();
  // Ends calls whatever their state. True until none is left.
  bool end_calls();

 private:
  enum class Extent : bool { opening, whole };

  Need look(std::string_view text, const Envelope& envelope, Extent extent);
  Need look_for_call(std::string_view text, const sip::StartLine& start, const Address& hop);
  Need look_at_register(std::string_view opening);
  Need look_in_tables(std::string_view text, const sip::StartLine& start, const Envelope& envelope);
  bool may_be_forbidden(std::string_view text, const sip::StartLine& start, const Address& hop);
  bool index_opening(std::string_view opening);

  Side side_of(const Envelope& envelope) const;
  void on_request(const Passage& passage);
  void on_response(const Passage& passage);

  GateContext context_;
  Refuser refuser_{context_};
  Follower follower_{context_};
  Registrar registrar_{context_, refuser_};
  Admission admission_{context_, follower_, refuser_};
  sip::Message message_;

  size_t first_slot_;
  size_t end_slot_;
  size_t next_slot_;
  size_t slots_due_ = 0;
  size_t ending_slot_;
  Time expired_at_;
};

}  // namespace sosgate
