// A compiled policy. It never changes once loaded: a reload replaces it whole.
#pragma once

#include <string>
#include <vector>

#include "classifier/base/ranges.h"
#include "classifier/base/time.h"
#include "classifier/policy/areas.h"
#include "classifier/policy/dialled.h"
#include "classifier/policy/networks.h"
#include "classifier/policy/number_lists.h"
#include "classifier/policy/place.h"
#include "classifier/policy/prefixes.h"
#include "classifier/policy/terms.h"

namespace sosgate {

// Our network, or a roaming partner's.
struct Operator {
  std::string name;
  std::vector<Plmn> plmns;
  std::vector<std::string> domains;  // Lower case.
  std::vector<Country> countries;    // Whose lists apply: as configured, else every territory of the PLMNs.
  std::vector<Country> served;       // Whose emergency centres it reaches: as configured, else each PLMN's first.
  Origin origin;
};

// Tells whose subscriber has an identity in some domain.
class Operators {
 public:
  Operators() = default;
  Operators(Operator ours, std::vector<Operator> partners);

  const Operator& ours() const { return ours_; }
  const std::vector<Operator>& partners() const { return partners_; }

  struct Home {
    // Goes through the countries whose lists a roamer brings. A partner may be a group with networks in several, and
    // then the subscriber's own is the one that counts.
    template <class Test>
    bool any_country(Test test) const {
      if (partner == nullptr) {
        return false;
      }
      const Region own = plmn.region();
      return is_among(own.main(), partner->countries) ? std::ranges::any_of(own, test)
                                                      : std::ranges::any_of(partner->countries, test);
    }

    const Operator* partner = nullptr;  // Null for our own subscribers.
    Plmn plmn;                          // The partner's, if the domain names one.
    bool is_listed = false;             // The domain is ours or a partner's.
  };
  Home home_of(std::string_view domain) const;
  // For a node's name, which may have labels before the domain.
  Home home_of_host(std::string_view host) const;
  // Whether the node is a partner's, or by its 3gppnetwork.org name in another country. An unlisted name in our own
  // country may be ours.
  bool is_foreign(std::string_view host) const;

 private:
  static constexpr uint32_t no_partner = UINT32_MAX;
  struct Key {
    uint64_t hash;
    uint32_t partner;
    Plmn plmn;
  };

  void index(const Operator& owner, uint32_t partner);
  Home look_up(std::string_view domain) const;
  const Key* find(uint64_t hash) const;

  Operator ours_;
  std::vector<Operator> partners_;
  std::string usual_domain_;  // That of our first PLMN, which most callers have.
  std::vector<Key> keys_;     // Sorted by hash.
  // For each value of a hash's top bits, where its keys start.
  static constexpr unsigned group_shift = 53;
  std::vector<uint32_t> first_keys_ = std::vector<uint32_t>(size_t{1} << (64 - group_shift));
};

// The four facts that rules name by words.
struct Situation {
  static constexpr size_t count = count_of<Roaming> * count_of<Access> * count_of<DetectedBy> * count_of<Registered>;

  size_t index() const {
    const auto then = [](size_t so_far, auto fact) {
      return so_far * count_of<decltype(fact)> + static_cast<size_t>(fact);
    };
    return then(then(then(static_cast<size_t>(roaming), access), detected_by), registration);
  }

  Roaming roaming;
  Access access;
  DetectedBy detected_by;
  Registered registration;
};

// An empty list matches anything.
struct Condition {
  std::vector<Roaming> roaming;
  std::vector<Access> access;
  std::vector<DetectedBy> detected_by;
  std::vector<Registered> registration;
  std::vector<Country> country;
  std::vector<Plmn> plmn;
  std::vector<DialString> number;
  std::vector<ServiceUrn> urn;
  std::vector<std::string> method;
  std::vector<uint32_t> area;  // Into the policy's areas.
};

struct Rule {
  RuleName name;
  Condition when;
  Action action = Action::mark;
  Origin origin;
};

using UriText = FixedString<159>;

// One way to an answering point: through an E-CSCF, to a Request-URI of its own, or both.
struct Route {
  struct Probe {
    auto operator<=>(const Probe&) const = default;

    std::string host;  // Empty for none.
    uint16_t port = 5060;
  };
  // A verdict's name for a call that goes by its digits, after its routes.
  static constexpr std::string_view digits = "digits";

  RuleName name;
  Condition when;
  UriText ecscf_uri;
  UriText target;
  Probe probe;
  Origin origin;
  uint64_t destination = 0;  // A hash of the two URIs. Routes that share it fail a caller together.
  uint64_t key = 0;          // Of those and the name. A route keeps its state for as long as reloads keep this.
};

// What every request of a marked call gets.
struct Priority {
  bool operator==(const Priority&) const = default;

  Dscp dscp{46};
  FixedString<7> resource_priority{"esnet.1"};  // Empty for none.
  bool trust_priority = false;                  // An esnet value that is already there was set by the P-CSCF.
};

// What other countries' numbers are to a caller whose country is not known.
enum class UnknownOrigin : uint8_t { try_as_dialled, all, home };
constexpr auto names(UnknownOrigin /*tag*/) { return words("try", "all", "home"); }

enum class EmergencyRegister : uint8_t { mark, refuse_403, refuse_420 };
constexpr auto names(EmergencyRegister /*tag*/) { return words("mark", "403", "420"); }

struct Policy {
  static constexpr int format_version = 1;
  static constexpr size_t max_routes = 4096;

  FixedString<16> hash;  // Its name in records. A node sets it.
  Operators operators;
  Placement placement = Placement::gm;
  // The P-CSCF is in front of us, and removes a phone's own `network-provided` and Resource-Priority.
  bool trusts_pcscf = false;
  std::string pcscf_uri;
  UnknownOrigin unknown_origin = UnknownOrigin::try_as_dialled;
  bool has_built_in_numbers = true;

  struct Reject {
    std::string reason_xml;  // Already escaped.
    bool contact = true;
    bool emergency_registration = false;
  } reject;

  struct Mark {
    Priority priority;
    std::optional<RequestUri> request_uri;  // Nothing if the policy leaves it to the call's route.
    std::vector<ServiceUrn> known_urns;
    bool indicate = false;
    DialString indicate_number = DialString::parse("112").value_or(DialString{});
    bool redirect_failures = true;
    Duration progress_timeout = std::chrono::seconds{10};  // Zero for none.
    Duration hold_down = std::chrono::seconds{60};
  } mark;

  struct Registration {
    bool forbid_ordinary = true;
    EmergencyRegister emergency = EmergencyRegister::mark;
    Condition when;  // Whose emergency REGISTER is refused.
    bool offer_anonymous_call = true;
  } registration;

  Networks networks;
  NumberLists numbers;
  DialPrefixes prefixes;
  std::vector<Area> areas;
  std::vector<Route> routes;        // That of network.ecscf_uri comes last.
  std::vector<UriText> ecscf_uris;  // Those of the routes, each once.
  AreaIndex area_index;
  std::vector<uint32_t> routes_anywhere;  // Those that name no area.
  std::vector<Rule> rules;
  // For each situation, the rules whose first four lists allow it, in order.
  std::array<std::vector<uint32_t>, Situation::count> rules_in;

  void add_rule(Rule rule);
  // Makes the rest of the areas' and routes' members from these two.
  void set_routes(std::vector<Area> all_areas, std::vector<Route> all_routes);
  // The first route from this position on that names no area, or one with this cell. Past the end if there is none.
  size_t next_route(TrackingArea cell, size_t from) const;
  // Null if none has the cell.
  const Area* first_area_with(TrackingArea cell) const;
  // Those of the rules, the routes and the refusal of a REGISTER.
  std::vector<const Condition*> conditions() const;

  // For `check` only.
  std::vector<Origin> unused_ecscf_uris;  // In front of the P-CSCF.
  Origin known_urns_origin;
  size_t expectations_met = 0;
};

}  // namespace sosgate
