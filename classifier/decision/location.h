// Where the phone is, from P-Access-Network-Info and Cellular-Network-Info (TS 24.229 7.2A.4, 7.2.15).
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/sip/message.h"

namespace sosgate {

enum class LocationSource : uint8_t { none, network_provided, cell, country, last_cell, registration };
constexpr auto names(LocationSource /*tag*/) {
  return words("none", "network-provided P-Access-Network-Info", "cell id in P-Access-Network-Info",
               "country= in P-Access-Network-Info", "Cellular-Network-Info", "last REGISTER");
}

struct Location {
  Plmn plmn;        // None, or the MCC alone, if only the country is known.
  Country country;  // None if the MCC belongs to no country.
  Access access = Access::unknown;
  LocationSource source = LocationSource::none;

  bool is_known() const { return source != LocationSource::none; }
  Region region() const { return plmn.mcc != 0 ? plmn.region() : Region{country}; }
};

Location locate(const sip::Message& message, const Policy& policy);

struct Cell {
  std::string_view id;  // As in the header.
  TrackingArea tracking_area;
};

// The first that agrees with the place, the network's before the phone's and the last cell after both. If none does,
// the first id, with no area.
Cell cell_of(const sip::Message& message, const Location& location, const Policy& policy);

// The best location that a request carries for the emergency centre.
enum class Conveyance : uint8_t { none, cell, by_reference, by_value };
constexpr auto names(Conveyance /*tag*/) { return words("none", "cell", "by_reference", "by_value"); }

Conveyance conveyance_of(const sip::Message& request, const Location& location);

}  // namespace sosgate
