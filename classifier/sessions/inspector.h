// One worker's view of SIP on the wire: the same for UDP and TCP, and for both placements.
#pragma once

#include "classifier/sessions/call_tracker.h"
#include "classifier/sessions/context.h"
#include "classifier/sessions/initial_requests.h"
#include "classifier/sessions/prefilter.h"
#include "classifier/sessions/registration_tracker.h"

namespace sosgate {

class Inspector {
 public:
  // Worker `index` of `workers` expires its share of the calls.
  Inspector(SharedState& state, Counters& counters, Observer& observer, AnswerRate rate, size_t index, size_t workers);

  // Both hold until the next call.
  void begin_burst(const Policy& policy, Time now) {
    context_.policy = &policy;
    context_.now = now;
    context_.seconds = to_seconds(now);
  }

  const Policy& policy() const { return *context_.policy; }
  const Watchlist& watchlist() const { return context_.state.watchlist; }
  bool is_monitored() const { return context_.state.monitor != nullptr; }
  // While messages keep coming, what is learnt is stored several at a time. This stores the rest.
  void store_pending() { registration_tracker_.store_pending(); }

  // `opening` may stop anywhere in the message, or run on into the next.
  Inspection inspection_of(std::string_view opening, const Envelope& envelope) {
    return look(opening, envelope, Extent::opening);
  }
  // The same for a whole datagram. The answer is never `undecided`.
  Inspection inspection_of_whole(std::string_view text, const Envelope& envelope) {
    return look(text, envelope, Extent::whole);
  }

  // That look for a burst, in two steps. The second takes messages that need nothing by their text and come from one
  // side. It returns those that are no part of an emergency call and not from an emergency registration, which holds
  // until additions() changes.
  void look_at_burst(Prefilter& burst, BurstMask mask, Prefilter::Sides sides) const;
  BurstMask of_no_concern(Prefilter& burst, BurstMask ordinary, bool from_access);
  uint32_t additions() const { return context_.additions; }

  // Brings the registrations at these access-side addresses into the cache.
  void prefetch_registrations(std::span<const Address* const> hops) const {
    context_.state.registrations.prefetch(hops);
  }

  // A message that is needed. It may be cut short only if the editor's permission is `read`.
  void handle(std::string_view text, const Envelope& envelope, MessageEditor& editor);

  // Ends a share of the expired calls in proportion to the time gone by, so that each is seen once a second.
  // True if it is behind and should be called again soon.
  bool expire_calls();
  // Ends calls whatever their state. True until none is left.
  bool end_calls();

 private:
  enum class Extent : bool { opening, whole };

  Inspection look(std::string_view text, const Envelope& envelope, Extent extent);
  Inspection look_at_register(std::string_view opening);
  Inspection look_in_tables(const MessageStart& start, uint64_t hop_hash, bool from_access);
  Inspection look_by_call_id(const MessageStart& start, uint64_t hop_hash, bool from_access);
  Inspection look_at_sender(const MessageStart& start, uint64_t hop_hash);
  bool index_opening(std::string_view opening);

  bool concerns_registration() const;
  Side side_of(const Envelope& envelope) const;  // Where the wire does not tell.
  void on_request(const RxMessage& rx);
  void on_response(const RxMessage& rx);

  InspectorContext context_;
  RefusalSender refusals_{context_};
  CallTracker call_tracker_{context_};
  RegistrationTracker registration_tracker_{context_, refusals_};
  InitialRequests initial_requests_{context_, call_tracker_, refusals_};
  sip::Message message_;

  size_t first_slot_;
  size_t end_slot_;
  size_t next_slot_;
  size_t slots_due_ = 0;
  size_t ending_slot_;
  size_t sweeps_ = 0;  // Of the watchlist, a part each time that calls are expired.
  Time expired_at_;
};

}  // namespace sosgate
