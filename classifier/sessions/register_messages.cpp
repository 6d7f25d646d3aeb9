#include "classifier/sessions/register_messages.h"

#include "classifier/decision/call_details.h"

namespace sosgate {
namespace {

constexpr uint32_t default_expiry = 3600;  // RFC 3261 10.2.1.1.
constexpr uint64_t max_expiry = 30 * 24 * 3600;

uint32_t seconds_in(const sip::Message& message, const sip::Party& contact, uint32_t otherwise) {
  const std::string_view digits = expires_of(contact).value_or(message.value(sip::Header::expires));
  return static_cast<uint32_t>(std::min(parse_number<uint64_t>(digits).value_or(otherwise), max_expiry));
}

bool is_at(const sip::Party& contact, const Phone& phone) {
  return !phone.is_hidden() && Address::parse(contact.place.host) == phone.address;
}

int likeness_without_request(const sip::Party& contact, const Phone& phone) {
  if (uri_of(contact).place == phone.sent_by) {
    return has_sos(contact) ? 4 : 5;
  }
  return is_at(contact, phone) ? 2 : 0;
}

// A 2xx lists the bindings of all the subscriber's devices (RFC 3261 10.3). This is how well one of them fits what was
// asked for, or 0 if it is another's. A P-CSCF or the registrar may have rewritten any part of it.
int likeness(const sip::Party& contact, const Phone& phone, const RegisterRequest* request) {
  if (request == nullptr) {
    return likeness_without_request(contact, phone);
  }
  const bool same_instance = request->instance != 0 && fingerprint(instance_of(contact)) == request->instance;
  const bool other_instance = !instance_of(contact).empty() && request->instance != 0 && !same_instance;
  // The emergency binding of a phone that is ending its normal one is no answer to that.
  if (other_instance || (has_sos(contact) && !request->emergency)) {
    return 0;
  }
  const ContactUri uri = uri_of(contact);
  const bool same_place = uri.place == request->contact.place;
  const bool same_user = uri.user == request->contact.user;
  const bool is_own =
      (same_place && (same_user || !phone.is_hidden())) || same_instance || (same_user && is_at(contact, phone));
  return is_own ? 1 + (same_place ? 8 : 0) + (has_sos(contact) == request->emergency ? 4 : 0) +
                      (same_instance ? 2 : 0) + (same_user ? 1 : 0)
                : 0;
}

class IdentityReader {
 public:
  explicit IdentityReader(Registration& registration) : registration_(registration) {}

  void add(std::string_view user) {
    if (user.empty() || user == last_) {
      return;
    }
    last_ = user;
    if (count_ == 0 || (!registration_.user.view().starts_with('+') && is_better_number(user))) {
      registration_.user.assign(user);
    }
    const size_t mark = find_any<'!'>(user);
    const bool is_wildcard = mark != npos && mark != user.rfind('!');
    if (is_wildcard && mark == 0) {
      is_complete_ = false;  // It stands for a whole domain, and no domain is kept with an identity.
      return;
    }
    const size_t prefix_size = std::min(mark, max_wildcard_prefix);
    const Fingerprint name = is_wildcard ? wildcard_fingerprint(before(user, prefix_size)) : identity_fingerprint(user);
    if (registration_.has_user(name, false)) {
      return;
    }
    is_complete_ = is_complete_ && count_ < registration_.users.size();
    if (count_ < registration_.users.size()) {
      registration_.users[count_++] = name;
      registration_.wildcard_sizes |= is_wildcard ? 1U << prefix_size : 0;
    }
  }
  bool is_complete() const { return is_complete_; }

 private:
  bool is_better_number(std::string_view user) const {
    return !phone_number_in(user).empty() &&
           (user.starts_with('+') || phone_number_in(registration_.user.view()).empty());
  }

  Registration& registration_;
  std::string_view last_;
  size_t count_ = 0;
  bool is_complete_ = true;
};

constexpr size_t longest_domain = decltype(Registration::home_domain)::capacity;

// Empty unless the Service-Route leads to a partner.
std::string_view partner_in_service_route(const sip::Message& response, const Policy& policy) {
  for (sip::Items items{response, sip::Header::service_route}; const auto item = items.next();) {
    const std::string_view host = sip::split_party(*item).place.host;
    if (policy.operators.home_of_host(host).partner != nullptr) {
      return after(host, host.size() - std::min(host.size(), longest_domain));
    }
  }
  return "";
}

// To's host, unless the policy does not know that and the Service-Route leads to a partner.
std::string_view home_domain_of(const sip::Message& response, std::string_view to_host, const Policy& policy) {
  if (response.has(sip::Header::service_route) && !policy.operators.home_of(to_host).is_listed) {
    if (const std::string_view partner = partner_in_service_route(response, policy); !partner.empty()) {
      return partner;
    }
  }
  return to_host.size() <= longest_domain ? to_host : "";
}

// For a 2xx whose REGISTER was not seen. Returns the binding's seconds.
uint32_t adopt_contact(const sip::Message& response, const sip::Party& contact, Registration& registration) {
  registration.contact = uri_of(contact);
  registration.instance = fingerprint(instance_of(contact));
  registration.emergency = has_sos(contact);
  return registration.contact.is_known() ? seconds_in(response, contact, default_expiry) : 0;
}

std::optional<uint32_t> choose_binding(const sip::Message& response, const Phone& phone, const RegisterRequest* request,
                                       Registration& registration) {
  sip::Party own;
  sip::Party last;
  int best = 0;
  size_t count = 0;
  for (sip::Items items{response, sip::Header::contact}; const auto item = items.next(); ++count) {
    last = sip::split_party(*item);
    if (const int score = likeness(last, phone, request); score > best) {
      best = score;
      own = last;
    }
  }
  if (request == nullptr) {
    // A hidden phone's is known only if there is no other. Another phone's may only have been rewritten.
    if (phone.is_hidden() ? count != 1 : count != 0 && best == 0) {
      return std::nullopt;
    }
    return adopt_contact(response, phone.is_hidden() ? last : own, registration);
  }
  registration.emergency = request->emergency;
  registration.is_unconfirmed = registration.emergency && !has_sos(own);
  if (request->seconds == 0) {
    return 0;
  }
  const uint32_t granted = seconds_in(response, best == 0 && count == 1 ? last : own, request->seconds);
  if (registration.is_unconfirmed) {
    return std::max(granted,
                    std::min<uint32_t>(request->seconds, default_expiry));  // That expiry may be the normal binding's.
  }
  return granted == 0 && best == 0 ? request->seconds : granted;
}

}  // namespace

RegisterRequest read_register(const sip::Message& request, const Policy& policy) {
  const auto item = sip::Items{request, sip::Header::contact}.next();
  const sip::Party contact = sip::split_party(item.value_or(""));
  return {.contact = uri_of(contact),
          .instance = fingerprint(instance_of(contact)),
          .location = locate(request, policy),
          .seconds = seconds_in(request, contact, item == "*" ? 0 : default_expiry),
          .is_query = !item,
          .emergency = has_sos(contact)};
}

bool has_sos_contact(const sip::Message& message) {
  for (sip::Items items{message, sip::Header::contact}; const auto item = items.next();) {
    if (sip::has_sos(sip::split_party(*item))) {
      return true;
    }
  }
  return false;
}

void read_identities(const sip::Message& response, const Policy& policy, Registration& registration) {
  // The first P-Associated-URI is the default identity (TS 24.229 5.4.1.2.2F).
  IdentityReader identities{registration};
  sip::Items associated{response, sip::Header::associated_uri};
  const auto first = associated.next();
  const sip::Party to = sip::split_party(response.value(sip::Header::to));
  identities.add(sip::split_party(first.value_or("")).user);
  identities.add(to.user);
  while (const auto item = associated.next()) {
    identities.add(sip::split_party(*item).user);
  }
  // Without that header To is all there is, unless it is the IMSI (TS 23.003 13.4B), which never appears in a call.
  const auto is_imsi = [&] { return to.user.size() >= 14 && std::ranges::all_of(to.user, is_digit); };
  registration.knows_all_users = identities.is_complete() && (first || !is_imsi());
  registration.home_domain.assign(home_domain_of(response, to.place.host, policy));
}

std::optional<uint32_t> read_binding(const sip::Message& response, const Phone& phone, const RegisterRequest* request,
                                     Registration& registration) {
  registration.address = phone.address;
  registration.sent_by = phone.sent_by;
  if (request != nullptr) {
    registration.contact = request->contact;
    registration.instance = request->instance;
    registration.location = request->location;
    if (request->is_query) {
      return std::nullopt;
    }
    // A normal registration's only binding is its own, however that has been rewritten.
    sip::Items items{response, sip::Header::contact};
    if (const auto only = items.next(); only && !items.next() && !request->emergency && request->seconds != 0) {
      if (const uint32_t seconds = seconds_in(response, sip::split_party(*only), request->seconds); seconds != 0) {
        return seconds;
      }
    }
  }
  return choose_binding(response, phone, request, registration);
}

}  // namespace sosgate
