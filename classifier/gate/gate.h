// One worker's view of SIP on the wire: the same for UDP and TCP, and for both placements.
#pragma once

#include "classifier/gate/admission.h"
#include "classifier/gate/context.h"
#include "classifier/gate/follower.h"
#include "classifier/gate/registrar.h"

namespace sosgate {

// What the gate wants of a message, judging by its first bytes.
enum class Need : uint8_t {
  not_sip,
  nothing,
  read,  // A copy of the whole message. The original may leave.
  more,  // Too few bytes to tell.
  hold,  // The whole message, before any of it leaves.
};

class Gate {
 public:
  // Worker `index` of `workers` expires its share of the calls.
  Gate(SharedState& state, Counters& counters, Observer& observer, AnswerRate rate, size_t index, size_t workers);

  // Both hold until the next call.
  void begin_burst(const Policy& policy, Time now) {
    context_.policy = &policy;
    context_.now = now;
  }

  // Starts to fetch what the first look at a message to or from this access-side address will read.
  [[gnu::always_inline]] void expect(const Address& hop) const {
    context_.state.watchlist.prefetch(Watchlist::cell_of(hop));
  }

  // `opening` may stop anywhere in the message, or run on into the next.
  Need need(std::string_view opening, const Envelope& envelope) { return look(opening, envelope, Extent::opening); }
  // The same for a whole datagram. The answer is never `more`.
  Need need_whole(std::string_view text, const Envelope& envelope) { return look(text, envelope, Extent::whole); }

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
  Need look_from_access(std::string_view text, const sip::StartLine& start, const Address& hop, Extent extent);
  static Need look_from_core(std::string_view text, const sip::StartLine& start);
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
