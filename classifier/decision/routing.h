// Which routes a call has, and the marking that sends it by one of them or by its digits (TS 24.229 5.2.10.2 to
// 5.2.10.4). Nothing here knows whether a route is in service.
#pragma once

#include "classifier/decision/conditions.h"
#include "classifier/decision/marking.h"

namespace sosgate {

// The first route for the phone's cell that passes the test, or null. A helpline has none: an E-CSCF would send its
// call to an answering point, whatever its digits.
template <class Test>
const Route* find_route(const Verdict& verdict, const Policy& policy, Test test) {
  const std::vector<Route>& routes = policy.routes;
  for (size_t at = 0; !verdict.keeps_number && (at = policy.next_route(verdict.tracking_area, at)) < routes.size();
       ++at) {
    if (test(routes[at])) {
      return &routes[at];
    }
  }
  return nullptr;
}

// The first whose conditions hold.
inline const Route* first_route(const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  return find_route(verdict, policy, [&](const Route& each) { return holds(each.when, request, verdict, policy); });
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
// A number as the caller dialled it, now or before our 380. Both are empty if it has dialled none.
struct Dialled {
  DialString number;
  std::string_view request_uri;
};
// By those digits, or without any by the country's number for the service.
Marking marking_by_digits(const Dialled& dialled, const sip::Message& request, Verdict& verdict, const Policy& policy);

}  // namespace sosgate
