#include "classifier/gate/registrar.h"

#include "classifier/base/prefetch.h"
#include "classifier/gate/phone.h"
#include "classifier/writers/answers.h"
#include "classifier/writers/edits.h"

namespace sosgate {
namespace {

constexpr uint32_t default_expiry = 3600;  // RFC 3261 10.2.1.1.
constexpr uint64_t max_expiry = 30 * 24 * 3600;

struct Contact {
  Fingerprint place = 0;
  Fingerprint user = 0;
  bool sos = false;
  std::string_view host;
  std::string_view parameters;

  Contact() = default;
  explicit Contact(std::string_view item) {
    const sip::NameAddress address = sip::split_name_address(item);
    const sip::Uri uri = sip::split_uri(address.uri);
    const sip::HostPort host_port = sip::split_host_port(uri.host_port);
    place = fingerprint(host_port);
    user = fingerprint(uri.user);
    sos = sip::find_parameter(uri.parameters, "sos").has_value();
    host = host_port.host;
    parameters = address.parameters;
  }
};

uint64_t register_key(const Passage& passage) {
  return hash_words(Calls::key_of(passage.hop(), passage.call_id()),
                    sip::split_cseq(passage.message.value(sip::Header::cseq)).number);
}

// A 2xx lists the bindings of all the subscriber's devices (RFC 3261 10.3). This finds the one that was asked for.
std::optional<Contact> own_contact(const sip::Message& response, const Phone& phone, const Registrar::Asked* asked) {
  std::optional<Contact> best;
  int best_score = -1;
  for (sip::Items items{response, sip::Header::contact}; const auto item = items.next();) {
    const Contact contact{*item};
    const bool same_kind = contact.sos == (asked != nullptr && asked->emergency);
    const bool same_place = contact.place == (asked != nullptr ? asked->contact_place : phone.sent_by);
    // Behind a NAT, the P-CSCF may have put the public address in.
    const bool is_own = same_place || (Address::parse(contact.host) == phone.address &&
                                       (asked == nullptr || contact.user == asked->contact_user));
    // The emergency binding of a phone that is ending its normal one is no answer to that.
    if (!is_own || (asked != nullptr && contact.sos && !asked->emergency)) {
      continue;
    }
    const bool same_user = asked != nullptr && contact.user == asked->contact_user;
    if (const int score = (same_place ? 4 : 0) + (same_kind ? 2 : 0) + (same_user ? 1 : 0); score > best_score) {
      best_score = score;
      best = contact;
    }
  }
  return best;
}

uint32_t granted_seconds(const sip::Message& response, const Contact& contact) {
  const auto stated = sip::find_parameter(contact.parameters, "expires").value_or(response.value(sip::Header::expires));
  return static_cast<uint32_t>(std::min(parse_number<uint64_t>(stated).value_or(default_expiry), max_expiry));
}

void read_identities(const sip::Message& response, Registration& registration) {
  size_t count = 0;
  bool all_fit = true;
  const auto add = [&](const sip::Uri& uri) {
    if (count == 0) {
      registration.user.assign(uri.user);
    }
    if (const Fingerprint user = fingerprint(uri.user); user != 0 && !registration.has_user(user)) {
      all_fit = count < registration.users.size();
      if (all_fit) {
        registration.users[count++] = user;
      }
    }
  };
  const auto uri_in = [](std::string_view item) { return sip::split_uri(sip::split_name_address(item).uri); };

  // The first P-Associated-URI is the default identity (TS 24.229 5.4.1.2.2F).
  sip::Items associated{response, sip::Header::associated_uri};
  const auto first = associated.next();
  const sip::Uri to = uri_in(response.value(sip::Header::to));
  add(uri_in(first.value_or("")));
  add(to);
  while (const auto item = associated.next()) {
    add(uri_in(*item));
  }
  // Without that header To is all there is, unless it is the IMSI (TS 23.003 13.4B), which never appears in a call.
  const bool is_imsi = to.user.size() >= 14 && std::ranges::all_of(to.user, is_digit);
  registration.knows_all_users = all_fit && (first || !is_imsi);
  if (to.host().size() <= decltype(registration.home_domain)::capacity) {
    registration.home_domain.assign(to.host());
  }
}

}  // namespace

bool has_sos_contact(const sip::Message& message) {
  for (sip::Items items{message, sip::Header::contact}; const auto item = items.next();) {
    if (sip::find_parameter(sip::split_uri(sip::split_name_address(*item).uri).parameters, "sos")) {
      return true;
    }
  }
  return false;
}

void Registrar::on_request(const Passage& passage) {
  const sip::Message& request = passage.message;
  const uint64_t key = register_key(passage);
  prefetch_line(&asked_slot(key));
  const auto item = sip::Items{request, sip::Header::contact}.next();
  const Contact contact = item ? Contact{*item} : Contact{};
  const Location location = locate(request, context_.policy->placement);
  asked_slot(key) = {key,      contact.place, contact.user, fingerprint(instance_in(contact.parameters)),
                     location, contact.sos};
  if (contact.sos) {
    on_emergency_request(passage, location);
  }
}

void Registrar::on_emergency_request(const Passage& passage, const Location& location) {
  const Policy& policy = *context_.policy;
  const sip::Message& request = passage.message;
  context_.counters.add(Counter::emergency_registers);
  context_.observer.message(context_.now, passage.envelope, request.text());
  passage.wire.expedite();
  if (policy.registration.emergency == EmergencyRegister::mark) {
    edit_request(context_, passage, policy.mark.marking.dscp,
                 [&] { return write_prioritised(request, policy.mark.marking, context_.room); });
    return;
  }
  Verdict verdict;
  verdict.action = Action::forbid;
  verdict.location = location;
  verdict.rule.assign(built_in_rule::registration_refused);
  const auto phone = phone_of(request, passage.hop(), policy.placement);
  refuser_.refuse(passage, phone ? phone->address : passage.hop(), verdict,
                  write_register_refusal(request, passage.envelope.source, policy, context_.room));
}

void Registrar::on_success(const Passage& passage) {
  const sip::Message& response = passage.message;
  const uint64_t key = register_key(passage);
  prefetch_object(asked_slot(key));
  const auto phone = phone_of(response, passage.hop(), context_.policy->placement);
  if (!phone || !response.head_is_complete()) {
    return;
  }
  Registrations& registrations = context_.state.registrations;
  registrations.prefetch(phone->address);
  Registration registration;
  read_identities(response, registration);

  const Asked* asked = asked_slot(key).key == key ? &asked_slot(key) : nullptr;
  if (asked != nullptr && asked->contact_place == 0) {
    return;
  }
  const auto contact = own_contact(response, *phone, asked);
  registration.address = phone->address;
  registration.sent_by = phone->sent_by;
  registration.hop = Watchlist::cell_of(passage.hop());
  registration.learnt = context_.now;
  registration.emergency = contact ? contact->sos : asked != nullptr && asked->emergency;
  if (asked != nullptr) {
    registration.instance = asked->instance;
    registration.location = asked->location;
  } else if (contact) {
    registration.instance = fingerprint(instance_in(contact->parameters));
  }
  if (registration.emergency) {
    context_.observer.message(context_.now, passage.envelope, response.text());
    passage.wire.expedite();
  }

  const uint32_t seconds = contact ? granted_seconds(response, *contact) : 0;
  if (seconds == 0) {
    context_.counters.add(Counter::registrations_removed, registrations.remove(registration, context_.now) ? 1 : 0);
    return;
  }
  registration.expires = to_seconds(context_.now) + seconds + 1;

  // The phone compares the last entry, which is the P-CSCF's (TS 24.229 5.1.3.1).
  const std::string_view path = sip::split_name_address(sip::Items{response, sip::Header::path}.last()).uri;
  if (path.size() <= decltype(registration.path)::capacity && sip::is_safe_sip_uri(path)) {
    registration.path.assign(path);
  } else if (response.has(sip::Header::path)) {
    context_.counters.add(Counter::path_unusable);
  }
  context_.counters.add(registrations.store(registration, context_.now) ? Counter::registrations_learnt
                                                                        : Counter::registration_table_full);
}

}  // namespace sosgate
