#include "classifier/decision/subscriber.h"

#include <algorithm>

namespace sosgate {
namespace {

using sip::Header;

sip::Uri uri_of_route(std::string_view route) { return sip::split_uri(sip::split_name_address(route).uri); }

// A phone's Route starts in the network that it visits, and ends with the Service-Route of its home network.
[[gnu::noinline]] Operators::Home home_by_route(const sip::Message& request, const Operators& operators) {
  Operators::Home last;
  for (sip::Items routes{request, Header::route}; const auto route = routes.next();) {
    if (const Operators::Home home = operators.home_of_host(uri_of_route(*route).host()); home.is_listed) {
      last = home;
    }
  }
  return last;
}

// The type allocation code and the serial number; senders differ in the digit after them (RFC 7254 4.2).
using Imei = FixedString<14>;

Imei imei_in(std::string_view text) {
  Imei digits;
  for (const char c : text) {
    if (is_digit(c)) {
      digits.push_back(c);
    }
  }
  return digits.size() == Imei::capacity ? digits : Imei{};
}

bool has_subscriber_identity(const sip::Message& request) {
  const std::string_view contact = sip::split_name_address(request.value(Header::contact)).parameters;
  const std::string_view instance = sip::find_parameter(contact, "+sip.instance").value_or("");
  for (const Header header : {Header::asserted_identity, Header::preferred_identity}) {
    for (sip::Items identities{request, header}; const auto identity = identities.next();) {
      if (names_subscriber(identity_uri(*identity), instance)) {
        return true;
      }
    }
  }
  return false;
}

// By the names that networks give their nodes, such as "scscf1.example" or "sip:e-cscf@example".
bool is_named(const sip::Uri& node, std::string_view plain, std::string_view hyphenated) {
  return sip::contains_word(node.user, plain) || sip::contains_word(node.host_port, plain) ||
         sip::contains_word(node.user, hyphenated) || sip::contains_word(node.host_port, hyphenated);
}

bool is_node(const sip::Uri& node, std::string_view configured) {
  const sip::Uri other = sip::split_uri(configured);
  return !configured.empty() && equal_ignoring_case(node.host_port, other.host_port);
}

bool is_our_ecscf(const sip::Uri& node, const Policy& policy) {
  return std::ranges::any_of(policy.ecscf_uris, [&](const UriText& each) { return is_node(node, each.view()); });
}

bool has_service_route(const sip::Message& request, const Policy& policy) {
  // One hop of unknown kind is no sign. In front of the P-CSCF it is the P-CSCF. Behind, it may be the E-CSCF that the
  // P-CSCF chose for a URN.
  size_t harmless = policy.placement == Placement::gm || is_service_urn(request.start().uri) ? 1 : 0;
  for (sip::Items routes{request, Header::route}; const auto route = routes.next();) {
    const sip::Uri node = uri_of_route(*route);
    if (is_word(node.user, "orig") || sip::find_parameter(node.parameters, "orig") ||
        is_named(node, "scscf", "s-cscf")) {
      return true;
    }
    if (is_node(node, policy.pcscf_uri) || is_named(node, "pcscf", "p-cscf") || is_our_ecscf(node, policy) ||
        is_named(node, "ecscf", "e-cscf")) {
      harmless = 0;
    } else if (std::exchange(harmless, 0) == 0) {
      return true;
    }
  }
  return false;
}

[[gnu::noinline]] bool shows_registration(const sip::Message& request, const Policy& policy) {
  return request.has(Header::privacy) || has_subscriber_identity(request) || has_service_route(request, policy);
}

}  // namespace

bool names_subscriber(std::string_view identity, std::string_view instance) {
  const sip::Uri uri = sip::split_uri(identity);
  const std::string_view host = uri.host();
  const auto is_own_imei = [&] {
    const Imei imei = imei_in(uri.user);
    return !imei.empty() && imei == imei_in(instance);
  };
  return !uri.user.empty() && !is_word(uri.user, "anonymous") && !is_word(uri.user, "urn") &&
         !has_prefix(uri.user, "imei") && !is_word(after(host, host.rfind('.')), ".invalid") &&
         (uri.user.size() < Imei::capacity || !is_own_imei());
}

Operators::Home home_of_caller(const sip::Message& request, const Caller& caller, std::string_view registered_domain,
                               const Operators& operators) {
  Operators::Home home = operators.home_of(caller.domain);
  if (!home.is_listed) {
    home = operators.home_of_host(registered_domain);
  }
  return home.is_listed ? home : home_by_route(request, operators);
}

bool is_unregistered(const sip::Message& request, const Policy& policy) {
  return is_anonymous(request) && !shows_registration(request, policy);
}

}  // namespace sosgate
