// A phone: its subscription, where it is, and the numbers that it knows. docs/handset.md describes the file.
#pragma once

#include <tl/expected.hpp>

#include "classifier/offline/handset/messages.h"
#include "classifier/offline/lists/nas.h"
#include "classifier/policy/diagnostic.h"
#include "classifier/policy/policy.h"

namespace sosgate::handset {

enum class ServiceState : uint8_t { normal, limited };
constexpr auto names(ServiceState /*tag*/) { return words("normal", "limited"); }

// Where the circuit-switched domain comes when the phone selects a domain again.
enum class CsRetry : uint8_t { last, first, never };
constexpr auto names(CsRetry /*tag*/) { return words("last", "first", "never"); }

// The access types that the model covers (TS 24.229 annexes B, L, U and R).
inline constexpr std::array accesses{Access::gprs, Access::eps, Access::five_gs, Access::wlan};

struct Profile {
  static constexpr int format_version = 1;

  bool has_sim = true;
  Plmn home;  // The IMSI's.
  std::string domain;
  Plmn serving;
  uint32_t area_code = Attachment{}.area_code;
  bool gives_location = true;  // Else its requests name the access type alone.
  Access access = Access::eps;
  Country wlan_country;                          // If none, that of `serving`.
  std::optional<Access> cellular = Access::eps;  // The 3GPP access that a phone on WLAN also has.

  ServiceState service = ServiceState::normal;
  bool authenticated = false;      // In limited service.
  bool emergency_bearers = true;   // The serving network offers them.
  bool unregistered_calls = true;  // The serving network allows them.

  Geolocation geolocation = Geolocation::by_value;
  CsRetry cs_retry = CsRetry::last;
  bool checks_path = true;
  std::string path;  // What its registrations are given, if not the policy's pcscf_uri.

  lists::NumberList equipment;  // Beyond those that every phone has.
  lists::NumberList sim;
  lists::NasLists network;
  Plmn lists_from;  // The network that sent `network`; if none, whichever serves the phone.
  lists::NumberList wlan;
  bool wlan_numbers_allowed = false;

  Country country() const { return access == Access::wlan && wlan_country ? wlan_country : serving.region().main(); }
  // An equivalent PLMN is a visited one.
  bool is_home() const { return has_sim && home == serving; }
  bool can_call_normally() const { return has_sim && service == ServiceState::normal; }
  // The phone moves to this network, and leaves its WLAN behind.
  void move_to(Plmn plmn) {
    serving = plmn;
    gives_location = true;
    wlan_country = {};
  }
};

// `home` and `serving` stay empty if the file leaves them out.
tl::expected<Profile, Diagnostics> load_profile(const SourceFile& file);

}  // namespace sosgate::handset
