// One worker's view of SIP on the wire. A transport asks it which messages the rules need, and hands those over.
#pragma once

#include "classifier/base/short_cuts.h"
#include "classifier/prefilter/inspection.h"
#include "classifier/prefilter/shared_state.h"
#include "classifier/sessions/progress_timer.h"

namespace sosgate {

class Inspector {
 public:
  struct Options {
    AnswerRate answer_rate;
    ShortCuts short_cuts = ShortCuts::on;
    size_t worker = 0;  // Each of the workers expires its share of the calls.
    size_t workers = 1;
    Paging paging = Paging::on_demand;
  };
  Inspector(SharedState& state, Counters& counters, Observer& observer, const Options& options);

  void send_through(KeptFlows& flows) { context_.flows = &flows; }

  // Both hold until the next call.
  void begin_burst(const Policy& policy, Time now) {
    context_.policy = &policy;
    context_.now = now;
    context_.monitor = state_.monitor;
    seconds_ = to_seconds(now);
  }

  const Policy& policy() const { return *context_.policy; }
  const SharedState& state() const { return state_; }
  // With the short cuts off, and for a monitor.
  bool needs_every_message() const { return short_cuts_ == ShortCuts::off || context_.monitor != nullptr; }
  // Stores the registrations that wait for a batch to fill.
  void store_pending() { context_.registrations.flush(); }

  // `opening` may stop anywhere in the message, or run on into the next.
  Inspection inspection_of(std::string_view opening, const Envelope& envelope) {
    return look(opening, envelope, Extent::opening, needs_every_message());
  }
  // The same for a whole datagram. The answer is never `undecided`.
  Inspection inspection_of_whole(std::string_view text, const Envelope& envelope) {
    return look(text, envelope, Extent::whole, needs_every_message());
  }
  // Whether the message is to go before ordinary ones when there is no room for all.
  bool may_be_emergency(std::string_view opening, const Envelope& envelope) {
    return look(opening, envelope, Extent::opening, false) == Inspection::hold;
  }
  // Whether the rules may want to change it.
  bool may_be_edited(std::string_view opening, const Envelope& envelope) {
    return look(opening, envelope, Extent::opening, false) >= Inspection::undecided;
  }
  // The last step of that look, for a message whose hop is watched. `hop_hash` is the whole hash of that address.
  Inspection look_by_call_id(const MessageStart& start, uint64_t hop_hash, bool from_access);

  // A message that is needed. It may be cut short only if the editor's permission is `read`.
  void handle(std::string_view text, const Envelope& envelope, MessageEditor& editor);

  // True if it is behind and should be called again soon.
  bool run_progress_timers() { return sosgate::run_progress_timers(context_); }
  void stop_progress_timers() { sosgate::stop_progress_timers(context_); }
  // Ends a share of the expired calls in proportion to the time gone by, so that each is seen once a second.
  // True if it is behind and should be called again soon.
  bool expire_calls();
  // Ends calls whatever their time, as expire_calls() in the tracker does. True until none is left.
  bool end_calls(std::optional<Outcome> if_alive);

 private:
  enum class Extent : bool { opening, whole };

  Inspection look(std::string_view text, const Envelope& envelope, Extent extent, bool needs_all);
  Inspection look_at_register(std::string_view opening);
  Inspection look_in_filters(const MessageStart& start, uint64_t hop_hash, bool from_access);
  Inspection look_at_sender(const MessageStart& start, uint64_t hop_hash);
  bool index_opening(std::string_view opening);

  SharedState& state_;
  ShortCuts short_cuts_;
  SessionContext context_;
  uint32_t seconds_ = 0;
  sip::Message message_;

  size_t first_slot_;
  size_t end_slot_;
  size_t next_slot_ = first_slot_;
  size_t ending_slot_ = first_slot_;
  size_t slots_due_ = 0;
  size_t sweeps_ = 0;  // Of the watchlist, a part each time that calls are expired.
  Time expired_at_;
};

}  // namespace sosgate
