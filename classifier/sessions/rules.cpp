#include "classifier/sessions/rules.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/sessions/actions.h"
#include "classifier/sessions/call_messages.h"
#include "classifier/sessions/initial_requests.h"
#include "classifier/sessions/progress_timer.h"
#include "classifier/sessions/registration_tracker.h"
#include "classifier/sessions/terminating.h"

namespace sosgate {
namespace {

// Whether a request that would start a call to follow is on its way to a phone.
bool is_terminating(SessionContext& context, const sip::Message& request) {
  const Policy& policy = *context.policy;
  return is_initial_request(request) &&
         (could_be_emergency(request.start().uri, policy) ||
          (context.monitor != nullptr && context.monitor->follows(request))) &&
         (says_it_is_terminating(request, policy) ||
          is_to_registered_contact(request, context.registrations.table(), policy, context.now));
}

// Where the wire does not tell. Requests come from the access side and responses from the core, except for terminating
// requests, and in the transactions that the called side of a known call starts.
Side side_of(SessionContext& context, const sip::Message& message, Envelope envelope, MessageEditor& editor) {
  if (is_terminating(context, message)) {
    return Side::core;
  }
  const bool is_request = message.start().is_request();
  envelope.from = is_request ? Side::core : Side::access;
  const bool is_callees = !to_tag(message).empty() && find_call(context, {message, envelope, editor}).is_found();
  return is_request != is_callees ? Side::access : Side::core;
}

// RFC 7090.
void on_callback(SessionContext& context, const RxMessage& rx) {
  context.counters.add(Counter::psap_callbacks);
  rx.editor.expedite();
  if (rx.editor.permission() != Permission::read) {
    rx.editor.set_dscp(context.policy->mark.priority.dscp);
  }
}

void on_ack_of_our_answer(SessionContext& context, const RxMessage& rx) {
  context.observer.message(context.now, rx.envelope, rx.message.text());
  context.counters.add(Counter::acks_absorbed, absorb_if_allowed(rx) ? 1 : 0);
}

void on_request(SessionContext& context, const RxMessage& rx) {
  const sip::Message& request = rx.message;
  const sip::Method method = request.start().method;
  if (!rx.is_from_access()) {
    if (may_be_initial(method) && is_word(request.value(sip::Header::priority), "psap-callback")) {
      on_callback(context, rx);
    }
    on_later_request(context, rx);
  } else if (method == sip::Method::register_) {
    on_register(context, rx);
  } else if (on_timed_message(context, rx)) {
    return;
  } else if (is_initial_request(request)) {
    on_initial_request(context, rx);
  } else if (method == sip::Method::ack && acknowledges_our_answer(request)) {
    on_ack_of_our_answer(context, rx);
  } else {
    on_later_request(context, rx);
  }
}

void on_response(SessionContext& context, const RxMessage& rx) {
  if (sip::split_cseq(rx.message.value(sip::Header::cseq)).method != sip::Method::register_) {
    if (rx.is_from_access() || !on_timed_message(context, rx)) {
      on_call_response(context, rx);
    }
  } else if (!rx.is_from_access() && rx.message.start().status / 100 == 2) {
    on_register_success(context, rx);
  }
}

}  // namespace

void apply_rules(SessionContext& context, const sip::Message& message, Envelope envelope, MessageEditor& editor) {
  if (envelope.from == Side::unknown) {
    envelope.from = side_of(context, message, envelope, editor);
  }
  const RxMessage rx{message, envelope, editor};
  if (message.start().is_request()) {
    on_request(context, rx);
  } else {
    on_response(context, rx);
  }
}

}  // namespace sosgate
