// The steps that carry a verdict out on the wire and report it.
#pragma once

#include "classifier/decision/request.h"
#include "classifier/sessions/context.h"
#include "classifier/sip/identifiers.h"

namespace sosgate {

// For each message of an emergency, before any edit: it is exported, and leaves first when a port is full.
inline void take_in(SessionContext& context, const RxMessage& rx) {
  context.observer.message(context.now, rx.envelope, rx.message.text());
  rx.editor.expedite();
}

// True if the message goes no further.
inline bool absorb_if_allowed(const RxMessage& rx) {
  return rx.editor.permission() == Permission::edit && rx.editor.absorb();
}

// Sets the DSCP and, where the message can be edited, replaces it by what `write` returns. True if it was replaced.
template <class Write>
bool edit_request(SessionContext& context, const RxMessage& rx, Dscp dscp, Write write) {
  const Permission permission = rx.editor.permission();
  if (permission == Permission::dscp) {
    rx.editor.set_dscp(dscp);
  }
  if (permission != Permission::edit) {
    return false;
  }
  const std::optional<std::string_view> edited = write();
  if (!edited) {
    context.counters.add(Counter::edit_failed);
  }
  return edited && rx.editor.replace(*edited, dscp);
}

// Counts what a request says about which side of the P-CSCF this is.
void count_placement(SessionContext& context, const sip::Message& request);

// Whether this phone may have one more answer. It counts a refusal.
bool may_answer(SessionContext& context, const RxMessage& rx, const Sender& sender);

// Sends our response back in place of the request.
bool send_answer(SessionContext& context, const RxMessage& rx, const sip::Identifiers& request,
                 std::string_view response);

// For the CANCEL of a request that has had our 380.
void answer_cancel(SessionContext& context, const RxMessage& rx, const sip::Identifiers& cancel);

// The registration's Path, else the policy's P-CSCF URI.
inline std::string_view identity_for(const Call& call, const Policy& policy) {
  return call.path.empty() ? std::string_view{policy.pcscf_uri} : call.path.view();
}

// What is known of a request as soon as it has its verdict.
CallRecord record_for(const sip::Message& request, const Caller& caller, const Verdict& verdict, Time now);

void report_verdict(SessionContext& context, const Envelope& envelope, std::string_view method,
                    const CallRecord& record);
// The same for the emergency request in hand, with all that is counted of it.
void report_request(SessionContext& context, const RxMessage& rx, const Call& call);

// Answers a request that has the verdict `forbid`, and reports it once. `response` is nothing if it could not be built;
// the request then passes.
void refuse(SessionContext& context, const RxMessage& rx, const sip::Identifiers& request, const Sender& sender,
            const Verdict& verdict, std::optional<std::string_view> response);

}  // namespace sosgate
