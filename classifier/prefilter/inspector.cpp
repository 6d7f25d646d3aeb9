#include "classifier/prefilter/inspector.h"

#include "classifier/sessions/call_tracker.h"
#include "classifier/sessions/rules.h"

namespace sosgate {
namespace {

Counter counter_for(sip::ReadError error) {
  switch (error) {
    case sip::ReadError::too_large:
      return Counter::message_too_large;
    case sip::ReadError::too_many_headers:
      return Counter::too_many_headers;
    default:
      return Counter::malformed_sip;
  }
}

}  // namespace

Inspector::Inspector(SharedState& state, Counters& counters, Observer& observer, const Options& options)
    : state_(state),
      short_cuts_(options.short_cuts),
      context_{{state.registrations, counters, short_cuts_},
               state.calls,
               state.routing,
               state.watchlist,
               counters,
               observer,
               AnswerLimiter{options.answer_rate},
               ProgressTimers{options.paging}},
      first_slot_(state.calls.slots() * options.worker / options.workers),
      end_slot_(state.calls.slots() * (options.worker + 1) / options.workers) {
  sip::kernels();  // The first call allocates, which a worker must not.
}

void Inspector::handle(std::string_view text, const Envelope& envelope, MessageEditor& editor) {
  if (const auto error = message_.read(text)) {
    context_.counters.add(counter_for(*error));
    return;
  }
  if (Monitor* monitor = context_.monitor) {
    monitor->on_message(context_.now, envelope, message_);
    // The transport has not asked the prefilter.
    if (short_cuts_ == ShortCuts::on && !monitor->follows(message_) &&
        look(text, envelope, Extent::whole, false) == Inspection::none) {
      return;
    }
  }
  apply_rules(context_, message_, envelope, editor);
}

bool Inspector::expire_calls() {
  constexpr Duration period = std::chrono::seconds{1};
  const size_t share = end_slot_ - first_slot_;
  const Duration gone = std::min(context_.now - expired_at_, period);
  if (const size_t due = share * static_cast<size_t>(gone.count()) / period.count(); due != 0) {
    slots_due_ = std::min(slots_due_ + due, share);
    expired_at_ = context_.now;
  }
  state_.watchlist.sweep(sweeps_++ % Watchlist::parts, seconds_);
  const size_t reached = sosgate::expire_calls(context_, next_slot_, std::min(next_slot_ + slots_due_, end_slot_),
                                               seconds_, Outcome::no_answer);
  slots_due_ -= reached - next_slot_;
  next_slot_ = reached == end_slot_ ? first_slot_ : reached;
  return slots_due_ != 0;
}

bool Inspector::end_calls(std::optional<Outcome> if_alive) {
  ending_slot_ = sosgate::expire_calls(context_, ending_slot_, end_slot_, UINT32_MAX, if_alive);
  if (ending_slot_ != end_slot_) {
    return true;
  }
  ending_slot_ = first_slot_;
  return false;
}

}  // namespace sosgate
