#include "classifier/sessions/registration_choice.h"

namespace sosgate {
namespace {

bool is_same_subscriber(const Registration& one, const Registration& other) {
  return one.has_user(other.users[0], true) || other.has_user(one.users[0], true);
}

class RegistrationChoice {
 public:
  explicit RegistrationChoice(const Sender& sender) : sender_(sender) {}

  // Each registration once, in any order.
  void consider(const Registration& each);
  std::optional<RegistrationMatch> result() const;

 private:
  // What a registration has in common with the request. Of two, the greater is the likelier.
  struct Evidence {
    bool subscriber = false;  // By `identity` or by a wildcard.
    bool is_no_other_device = false;
    bool via = false;
    bool contact = false;
    bool instance = false;
    bool contact_user = false;
    bool identity = false;

    bool names_device() const { return via || contact || instance; }
    auto operator<=>(const Evidence&) const = default;
  };

  // The likeliest of the normal registrations, or of the emergency ones.
  struct Best {
    Evidence evidence;
    std::optional<Registration> registration;
    bool is_contested = false;  // Another subscriber's is as likely.
  };

  Evidence evidence_for(const Registration& each) const;
  bool could_be_senders(const Registration& each, const Evidence& evidence) const;
  void note_doubts(const Registration& each, const Evidence& evidence);
  void merge(Best& best, const Registration& each) const;
  const Best* choose() const;
  bool is_certain(const Best& best) const;
  bool may_be_on_emergency(const Best* normal) const;
  bool is_behind() const { return sender_.placement == Placement::mw; }

  const Sender& sender_;
  Best normal_;
  Best emergency_;
  bool could_be_normal_ = false;
  bool via_is_shared_ = false;    // With a registration that is not the sender's subscriber's.
  bool via_has_several_ = false;  // Subscribers.
  Fingerprint user_on_via_ = 0;
  bool names_emergency_flow_ = false;
  bool names_emergency_device_ = false;
  bool subscriber_has_emergency_ = false;
};

RegistrationChoice::Evidence RegistrationChoice::evidence_for(const Registration& each) const {
  const bool is_at_address = !sender_.phone.is_hidden() && each.address == sender_.phone.address;
  const bool instance = is_same_name(each.instance, sender_.instance, is_at_address);
  const bool contact_user = each.contact.user != 0 && each.contact.user == sender_.contact.user;
  const bool identity = each.has_user(sender_.user, is_at_address);
  const auto covers = [&](Fingerprint wildcard) { return each.has_user(wildcard, false); };
  return {.subscriber = identity || any_wildcard(each.wildcard_sizes, sender_.user_text, covers),
          .is_no_other_device =
              instance || each.instance == 0 || sender_.instance == 0 || (is_short(each.instance) && !is_at_address),
          .via = is_at_address && each.sent_by == sender_.phone.sent_by,
          // Without a user part it may be the P-CSCF's, which all phones share.
          .contact = contact_user && each.contact.place == sender_.contact.place,
          .instance = instance,
          // A number tells no device from another.
          .contact_user = contact_user && each.contact.user != static_cast<ShortFingerprint>(sender_.user),
          .identity = identity};
}

bool RegistrationChoice::could_be_senders(const Registration& each, const Evidence& evidence) const {
  if (!evidence.subscriber) {
    // Behind a border controller the Via is the same for all, and only the Contact's user part differs.
    const bool is_other_contact = is_behind() && !evidence.instance && each.contact.user != 0 &&
                                  sender_.contact.user != 0 && each.contact.user != sender_.contact.user;
    // A stranger's identity means that the address or the device has passed to another subscriber.
    return evidence.names_device() && !is_other_contact && evidence.is_no_other_device &&
           (sender_.user == 0 || !each.knows_all_users);
  }
  if (!is_behind()) {
    return true;
  }
  const bool is_elsewhere = sender_.is_surely_at_address && each.contact.user == sender_.contact.user &&
                            each.sent_by != 0 && each.address != sender_.phone.address;
  return evidence.is_no_other_device && (evidence.names_device() || !is_elsewhere);
}

// What speaks against a 403, or against a 380 to a URN.
void RegistrationChoice::note_doubts(const Registration& each, const Evidence& evidence) {
  via_is_shared_ |= evidence.via && !evidence.subscriber && is_behind();
  if (evidence.via) {
    via_has_several_ |= user_on_via_ != 0 && !each.has_user(user_on_via_, true);
    user_on_via_ = each.users[0];
  }
  if (each.emergency) {
    names_emergency_flow_ |= evidence.contact || (evidence.via && !each.knows_all_users);
    names_emergency_device_ |= evidence.instance;
    subscriber_has_emergency_ |= evidence.subscriber;
    return;
  }
  const bool is_set_apart = sender_.phone.is_hidden() || each.sent_by == 0
                                ? each.contact.is_known() && sender_.contact.is_known()
                                : each.address != sender_.phone.address;
  could_be_normal_ |= evidence.via || evidence.contact || (evidence.subscriber && !is_set_apart);
}

void RegistrationChoice::consider(const Registration& each) {
  if (!is_behind() && each.address != sender_.phone.address) {
    return;
  }
  const Evidence evidence = evidence_for(each);
  note_doubts(each, evidence);
  if (!could_be_senders(each, evidence)) {
    return;
  }
  Best& best = each.emergency ? emergency_ : normal_;
  if (!best.registration || evidence > best.evidence) {
    best.evidence = evidence;
    best.registration = each;
    best.is_contested = false;
  } else if (evidence == best.evidence) {
    merge(best, each);
  }
}

void RegistrationChoice::merge(Best& best, const Registration& each) const {
  if (!best.registration) {
    return;
  }
  Registration& kept = *best.registration;
  best.is_contested |= is_behind() && sender_.user == 0 && !is_same_subscriber(kept, each);
  if (!is_behind() || best.evidence.instance) {
    if (each.learnt > kept.learnt) {
      kept = each;  // One phone has registered twice, or the address has passed on.
    }
    return;
  }
  if (kept.path != each.path) {
    kept.path = {};
  }
  if (kept.home_domain != each.home_domain) {
    kept.home_domain = {};
  }
  if (kept.location.plmn != each.location.plmn || kept.location.country != each.location.country) {
    kept.location = {};
  } else if (kept.location.access != each.location.access) {
    kept.location.access = Access::unknown;
  }
}

const RegistrationChoice::Best* RegistrationChoice::choose() const {
  if (!normal_.registration || !emergency_.registration) {
    return normal_.registration ? &normal_ : emergency_.registration ? &emergency_ : nullptr;
  }
  // A phone's two registrations share their instance and their identity. Only a Via or a Contact tells them apart.
  const auto flow_of = [](const Evidence& each) {
    return std::tuple{each.subscriber, each.is_no_other_device, each.via, each.contact};
  };
  const auto order = flow_of(emergency_.evidence) <=> flow_of(normal_.evidence);
  if (order != 0) {
    return order > 0 ? &emergency_ : &normal_;
  }
  return sender_.dialled_urn ? &emergency_ : &normal_;
}

bool RegistrationChoice::is_certain(const Best& best) const {
  const Evidence& evidence = best.evidence;
  if (!best.registration || !best.registration->emergency || best.registration->is_unconfirmed || !evidence.identity ||
      could_be_normal_) {
    return false;
  }
  const Registration& chosen = *best.registration;
  if (!is_behind()) {
    return evidence.via;
  }
  // A Contact whose user part is the subscriber's number may be that of a normal registration which we have not seen.
  const bool contact_is_its_own = std::ranges::none_of(
      chosen.users, [&](Fingerprint each) { return static_cast<ShortFingerprint>(each) == chosen.contact.user; });
  const bool contact_differs =
      chosen.contact.is_known() && sender_.contact.is_known() && chosen.contact != sender_.contact;
  return (evidence.via && !via_is_shared_ && !contact_differs) || (evidence.contact && contact_is_its_own);
}

std::optional<RegistrationMatch> RegistrationChoice::result() const {
  std::optional<RegistrationMatch> match;
  const Best* best = choose();
  const auto is_contested_by = [&](const Best& other) {
    return is_behind() && sender_.user == 0 && other.registration && best->registration &&
           other.evidence == best->evidence && !is_same_subscriber(*other.registration, *best->registration);
  };
  const auto rests_on_shared_via = [&](const Evidence& evidence) {
    return is_behind() && via_has_several_ && !evidence.subscriber && !evidence.contact && !evidence.instance;
  };
  if (best != nullptr && best->registration && !best->is_contested && !is_contested_by(normal_) &&
      !is_contested_by(emergency_) && !rests_on_shared_via(best->evidence)) {
    match.emplace(RegistrationMatch{*best->registration, is_certain(*best), best->evidence.names_device()});
  }
  if (sender_.dialled_urn && !(match && match->registration.emergency) && may_be_on_emergency(match ? best : nullptr)) {
    match.emplace().registration.emergency = true;
  }
  return match;
}

// Whether a URN may be from an emergency registration, although that is not the likeliest. `normal` is the one that is.
bool RegistrationChoice::may_be_on_emergency(const Best* normal) const {
  const Evidence evidence = normal != nullptr ? normal->evidence : Evidence{};
  if (!is_behind() || evidence.contact) {
    return false;
  }
  if (names_emergency_flow_ || evidence.via) {
    return names_emergency_flow_;
  }
  return names_emergency_device_ || (subscriber_has_emergency_ && !evidence.instance) ||
         (normal == nullptr && emergency_.registration);
}

}  // namespace

Lookup<RegistrationMatch> find_registration(const Registrations& table, const Sender& sender, Time now) {
  RegistrationChoice choice{sender};
  if (!table.for_each_like(sender, now, [&](const Registration& each) { choice.consider(each); })) {
    return {Presence::busy};
  }
  const std::optional<RegistrationMatch> match = choice.result();
  if (!match) {
    return {};
  }
  // An emergency registration may be known by the IMSI alone, which the normal one has beside the caller's number.
  if (sender.placement == Placement::mw && sender.dialled_urn && !match->names_device &&
      !match->registration.emergency) {
    if (const Presence other = table.find_emergency(match->registration, now); other != Presence::absent) {
      return {other, {.registration = {.emergency = true}}};
    }
  }
  return {Presence::found, *match};
}

}  // namespace sosgate
