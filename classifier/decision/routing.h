// Which routes a call has, and the marking that sends it by one of them or by its digits (TS 24.229 5.2.10.2 to
// 5.2.10.4). Nothing here knows whether a route is in service.
#pragma once

#include "classifier/decision/conditions.h"
#include "classifier/decision/marking.h"

namespace sosgate {

// The first of the call's routes that passes the test, or null. A helpline has none: an E-CSCF would send its call to
// an answering point, whatever its digits.
template <class Test>
const Route* first_route(const sip::Message& request, const Verdict& verdict, const Policy& policy, Test test) {
  const auto found = std::ranges::find_if(policy.routes, [&](const Route& each) {
    return !verdict.keeps_number && holds(each.when, request, verdict, policy) && test(each);
  });
  return found != policy.routes.end() ? &*found : nullptr;
}
inline const Route* first_route(const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  return first_route(request, verdict, policy, [](const Route& /*each*/) { return true; });
}

// The route whose E-CSCF the request's own Route names, or null.
const Route* named_route(const sip::Message& request, const Verdict& verdict, const Policy& policy);

// Whether its first Route is in another operator's domain.
bool has_foreign_next_hop(const sip::Message& request, const Policy& policy);

// Whether a call that goes by this route, or by none, gets the URN as its Request-URI unless the route has a target.
bool sends_urn(const Route* route, const Verdict& verdict, const Policy& policy);

// Sets what the marking adds to this request's Route and removes from it.
void fit_routes(Marking& marking, const sip::Message& request, const Verdict& verdict, const Policy& policy);

// Each of these sets the verdict's `route`.

// By this route, or with null by none.
Marking marking_by_route(const Route* route, const sip::Message& request, Verdict& verdict, const Policy& policy);
// By the named route or else the first, which is what a node does while nothing has failed.
Marking first_marking(const sip::Message& request, Verdict& verdict, const Policy& policy);
// For a URN, `dialled` is the Request-URI to give it. If that is empty, it gets the country's number for the service.
Marking marking_by_digits(std::string_view dialled, const sip::Message& request, Verdict& verdict,
                          const Policy& policy);

}  // namespace sosgate
