#include "classifier/sessions/terminating.h"

#include "classifier/decision/decide.h"
#include "classifier/sessions/phone.h"

namespace sosgate {
namespace {

// A proxy that retargets a request leaves To as the caller wrote it (RFC 3261 16.6).
bool may_have_dialled_emergency(const sip::Message& request, const Policy& policy) {
  const std::string_view dialled = sip::split_name_address(request.value(sip::Header::to)).uri;
  return dialled.empty() || could_be_emergency(dialled, policy);
}

// The user part or a parameter by which a proxy marks its Path or Service-Route (TS 24.229 5.2.2.1, 5.4.1.2.2F).
bool has_top_route(const sip::Message& request, std::string_view mark) {
  const sip::Party route = sip::split_party(sip::Items{request, sip::Header::route}.next().value_or(""));
  return equal_ignoring_case(route.user, mark) || sip::find_parameter(route.uri_parameters, mark);
}

// What a caller's own network sees, or an emergency centre. Most of it may be missing from the start of a message.
bool may_be_originating(const sip::Message& request) {
  using enum sip::Header;
  return !request.head_is_complete() || has_top_route(request, "orig") ||
         std::ranges::any_of(
             std::array{access_network_info, cellular_network_info, preferred_identity, geolocation, resource_priority},
             [&](sip::Header header) { return request.has(header); });
}

// A shorter number, or a name, may be one that the network translates to an emergency number.
bool is_subscriber_number(std::string_view uri) {
  constexpr size_t shortest = 7;
  return dialled_number(uri).value_or(DialString{}).view().size() >= shortest;
}

// A subscriber's number may be forwarded to an emergency number (RFC 5806, RFC 7044).
bool may_be_diverted(const sip::Message& request) {
  return sip::has_header(request, "diversion") || sip::has_header(request, "history-info");
}

}  // namespace

bool says_it_is_terminating(const sip::Message& request, const Policy& policy) {
  const sip::Uri target = sip::split_uri(request.start().uri);
  if (target.scheme != sip::Uri::Scheme::sip || is_service_urn(request.start().uri) ||
      may_have_dialled_emergency(request, policy) || has_top_route(request, "orig")) {
    return false;
  }
  // The home proxy adds that header when it puts the Contact in the Request-URI (RFC 7315 4.2).
  if (has_top_route(request, "term") || sip::has_header(request, "p-called-party-id")) {
    return true;
  }
  return Address::parse(target.host()) && !sip::find_parameter(target.parameters, "user") &&
         is_subscriber_number(sip::split_name_address(request.value(sip::Header::to)).uri) &&
         !may_be_originating(request) && !may_be_diverted(request);
}

bool is_to_registered_contact(const sip::Message& request, const Registrations& table, const Policy& policy, Time now) {
  const sip::Uri target = sip::split_uri(request.start().uri);
  const ContactUri contact{fingerprint(sip::split_host_port(target.host_port)), short_fingerprint(target.user)};
  if (target.scheme != sip::Uri::Scheme::sip || contact.user == 0 || is_service_urn(request.start().uri)) {
    return false;
  }
  // A Contact that a proxy has put in place of the phone's has the host to which callers send their requests too.
  const auto host = Address::parse(target.host());
  bool is_registered = false;
  bool is_phones_own = false;
  table.for_each_like({.contact = contact, .placement = Placement::mw}, now, [&](const Registration& each) {
    if (each.contact == contact) {
      is_registered = true;
      is_phones_own = is_phones_own || (each.sent_by != 0 && (each.address == host || each.sent_by == contact.place));
    }
  });
  return is_registered &&
         (!may_have_dialled_emergency(request, policy) || (is_phones_own && !may_be_originating(request)));
}

}  // namespace sosgate
