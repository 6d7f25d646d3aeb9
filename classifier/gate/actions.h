// The steps that carry a verdict out on the wire and report it.
#pragma once

#include "classifier/decision/request.h"
#include "classifier/gate/context.h"
#include "classifier/sip/identifiers.h"

namespace sosgate {

// Equal for a request and its retransmissions (RFC 3261 17.2.3), and different for any other request.
uint64_t transaction_of(const sip::Identifiers& request);

// Sets the DSCP and, where the message can be edited, replaces it by what `write` returns. True if it was replaced.
template <class Write>
bool edit_request(GateContext& context, const Passage& passage, Dscp dscp, Write write) {
  const Reach reach = passage.wire.reach();
  if (reach == Reach::dscp) {
    passage.wire.set_dscp(dscp);
  }
  if (reach != Reach::edit) {
    return false;
  }
  const std::optional<std::string_view> edited = write();
  if (!edited) {
    context.counters.add(Counter::edit_failed);
  }
  return edited && passage.wire.replace(*edited, dscp);
}

// Whether this phone may have one more answer. It counts a refusal.
bool may_answer(GateContext& context, const Passage& passage, const Address& phone);

// Sends our response back in place of the request.
bool send_answer(GateContext& context, const Passage& passage, const sip::Identifiers& request,
                 std::string_view response);

// The registration's Path, else the policy's P-CSCF URI.
inline std::string_view identity_for(const Call& call, const Policy& policy) {
  return call.path.empty() ? std::string_view{policy.pcscf_uri} : call.path.view();
}

void report_verdict(GateContext& context, const Passage& passage, const Verdict& verdict, const Caller& caller,
                    bool enforced);

// Answers requests that have the verdict `forbid`, and reports each once.
class Refuser {
 public:
  explicit Refuser(GateContext& context) : context_(context) {}

  // `response` is nothing if it could not be built; the request then passes.
  void refuse(const Passage& passage, const Address& phone, const Verdict& verdict,
              std::optional<std::string_view> response);

 private:
  GateContext& context_;
  // Kept apart from the calls, so that ordinary requests cannot use up their table.
  std::vector<uint64_t> recent_ = std::vector<uint64_t>(4096);
};

}  // namespace sosgate
