// Made-up calls for finding out what a policy does, and the places that are worth trying them from.
#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "classifier/base/ranges.h"
#include "classifier/decision/verdict.h"
#include "classifier/offline/handset/messages.h"
#include "classifier/policy/policy.h"

namespace sosgate::checks {

struct Probe {
  handset::Subscriber subscriber;
  handset::Attachment attachment;
  Registered registration = Registered::normal;
  handset::Call call{"probe"};
};

// The handset model's request, and the classifier's verdict on it.
std::string request_of(const Probe& probe);
Verdict verdict_on(const Probe& probe, const Policy& policy);

// Some network in this country; none if it has no mobile country code.
Plmn network_in(Country country);

handset::Subscriber subscriber_of(const Operator& owner, Plmn home);

// The operator's name, else its first PLMN or domain.
std::string title_of(const Operator& owner);

// A caller in a place.
struct Situation {
  std::string title;
  handset::Subscriber subscriber;
  Plmn serving;
  Country country;
  bool on_our_network = false;  // Or unlocated. Only there do unregistered calls arrive.
  std::string_view family;      // The title for all of its kind together.
  uint32_t area_code = handset::Attachment{}.area_code;

  Probe probe(Access access) const { return {subscriber, {access, serving, country, area_code}}; }
};

// Our subscriber on every network and in every country that these policies name, in one with no list and on a cell with
// no country; each partner's subscriber on our network; and all of them with no location. If only some of the policies
// have the built-in table, its countries count as named.
std::vector<Situation> situations_in(std::initializer_list<const Policy*> policies);

}  // namespace sosgate::checks
