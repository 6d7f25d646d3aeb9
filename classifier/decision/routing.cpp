#include "classifier/decision/routing.h"

#include "classifier/decision/service_number.h"
#include "classifier/sip/uri.h"
#include "classifier/sip/values.h"

namespace sosgate {
namespace {

// The policy's spelling of the E-CSCF in this entry of Route, or null.
const UriText* our_ecscf_in(std::string_view item, const Policy& policy) {
  const std::string_view uri = sip::split_name_address(item).uri;
  const auto found = std::ranges::find_if(policy.ecscf_uris,
                                          [&](const UriText& each) { return sip::is_same_sip_uri(each.view(), uri); });
  return found != policy.ecscf_uris.end() ? &*found : nullptr;
}

const UriText* named_ecscf(const sip::Message& request, const Policy& policy) {
  const UriText* found = nullptr;
  sip::Items items{request, sip::Header::route};
  for (std::optional<std::string_view> item; found == nullptr && !policy.ecscf_uris.empty() && (item = items.next());) {
    found = our_ecscf_in(*item, policy);
  }
  return found;
}

// A partner may host our E-CSCF.
bool is_foreign_node(std::string_view item, const Policy& policy) {
  return policy.operators.is_foreign(sip::split_uri(sip::split_name_address(item).uri).host()) &&
         our_ecscf_in(item, policy) == nullptr;
}

// The first Route stays, because the request is already on its way there. If that is another operator's, what it does
// without the others is not known.
RouteMask routes_to_remove(const sip::Message& request, const Verdict& verdict, const Policy& policy, bool adds_ecscf) {
  RouteMask removed;
  sip::Items items{request, sip::Header::route};
  if (policy.placement == Placement::gm || !items.next()) {
    return removed;
  }
  const bool goes_straight = adds_ecscf && verdict.registration == Registered::none;
  size_t position = 1;
  for (; const auto item = items.next(); ++position) {
    if (goes_straight || is_foreign_node(*item, policy)) {
      removed.add(position);
    }
  }
  return removed.empty() || has_foreign_next_hop(request, policy) ? RouteMask{} : removed;
}

}  // namespace

const Route* named_route(const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  const UriText* ecscf = verdict.keeps_number ? nullptr : named_ecscf(request, policy);
  if (ecscf == nullptr) {
    return nullptr;
  }
  const auto has_it = [&](const Route& each) { return each.ecscf_uri == *ecscf; };
  const Route* its_own = find_route(
      verdict, policy, [&](const Route& each) { return has_it(each) && holds(each.when, request, verdict, policy); });
  return its_own != nullptr ? its_own : &*std::ranges::find_if(policy.routes, has_it);
}

bool has_foreign_next_hop(const sip::Message& request, const Policy& policy) {
  return policy.placement == Placement::mw &&
         is_foreign_node(sip::Items{request, sip::Header::route}.next().value_or(""), policy);
}

bool sends_urn(const Route* route, const Verdict& verdict, const Policy& policy) {
  // An S-CSCF that cannot route a URN would fail a call that works as dialled.
  const bool is_routable = route != nullptr || policy.placement == Placement::gm || !policy.mark.known_urns.empty();
  return !verdict.keeps_number &&
         policy.mark.request_uri.value_or(is_routable ? RequestUri::urn : RequestUri::keep) == RequestUri::urn;
}

void fit_routes(Marking& marking, const sip::Message& request, const Verdict& verdict, const Policy& policy) {
  marking.adds_ecscf = !marking.ecscf_uri.empty() && named_ecscf(request, policy) == nullptr;
  if (marking.destination != 0) {
    marking.removed_routes = routes_to_remove(request, verdict, policy, marking.adds_ecscf);
  }
}

Marking marking_by_route(const Route* route, const sip::Message& request, Verdict& verdict, const Policy& policy) {
  Marking marking;
  marking.priority = policy.mark.priority;
  if (sends_urn(route, verdict, policy)) {
    marking.request_uri.assign(verdict.marked_urn().view());
  }
  verdict.route.assign(route != nullptr ? route->name.view() : "");
  if (route == nullptr) {
    return marking;
  }
  marking.route = route->key;
  marking.destination = route->destination;
  marking.ecscf_uri = route->ecscf_uri;
  fit_routes(marking, request, verdict, policy);
  // A route that is only named may be for other callers, and so may its target.
  const bool is_named = !marking.ecscf_uri.empty() && !marking.adds_ecscf;
  if (!route->target.empty() && (!is_named || holds(route->when, request, verdict, policy))) {
    marking.request_uri = route->target;
  }
  return marking;
}

Marking first_marking(const sip::Message& request, Verdict& verdict, const Policy& policy) {
  const Route* named = named_route(request, verdict, policy);
  return marking_by_route(named != nullptr ? named : first_route(request, verdict, policy), request, verdict, policy);
}

Marking marking_by_digits(const Dialled& dialled, const sip::Message& request, Verdict& verdict, const Policy& policy) {
  Marking marking;
  marking.priority = policy.mark.priority;
  marking.destination = Marking::by_digits;
  fit_routes(marking, request, verdict, policy);
  if (dialled.number.empty()) {
    marking.request_uri = tel_uri_of(number_for_service(verdict, policy));
  } else if (policy.operators.is_foreign(sip::split_uri(dialled.request_uri).host())) {
    // Without its home Route, a visitor's call would go there by this host.
    marking.request_uri = tel_uri_of(dialled.number.view());
  } else if (verdict.detected_by == DetectedBy::urn) {
    marking.request_uri.assign(dialled.request_uri);
  }
  verdict.route.assign(Route::digits);
  return marking;
}

}  // namespace sosgate
