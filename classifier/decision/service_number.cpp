#include "classifier/decision/service_number.h"

namespace sosgate {
namespace {

bool has_service(const NumberEntry& entry, const ServiceUrn& urn) {
  return std::ranges::any_of(entry.services, [&](Service each) { return name(each) == urn.sub_service(); });
}

// The built-in table gives no service for some special lines too, so only these count as a country's general number.
bool is_general(const NumberEntry& entry) {
  const auto serves = [&](Service each) { return is_among(each, entry.services); };
  return entry.urn == ServiceUrn::sos() &&
         (is_universal(entry.dial.front().view()) || (!entry.is_built_in && entry.services.empty()) ||
          (serves(Service::police) && serves(Service::ambulance) && serves(Service::fire)));
}

// The Americas have the MCCs 3xx and 7xx, and 911. France's territories among them have 112.
std::string_view universal_number_on(Plmn network) {
  const bool is_french = network.mcc == 308 || network.mcc == 340 || network.mcc == 742;
  return (network.mcc / 100 == 3 || network.mcc / 100 == 7) && !is_french ? "911" : "112";
}

}  // namespace

std::string_view number_for_service(const Verdict& verdict, const Policy& policy) {
  const Operator& ours = policy.operators.ours();
  const Location& location = verdict.location;
  const bool is_served = ours.served.empty() || is_among(location.country, ours.countries);
  const Country country = is_served ? location.country : ours.served.front();
  const Plmn network = (is_served && location.plmn) || ours.plmns.empty() ? location.plmn : ours.plmns.front();
  ServiceUrn urn = verdict.urn;
  do {
    const bool is_plain = urn.sub_service().empty();
    for (const NumberEntry& entry : policy.numbers.entries()) {
      if (entry.country == country && !entry.dial.empty() && !entry.is_doubtful && !entry.keeps_number &&
          (is_plain ? is_general(entry) : entry.urn == urn || has_service(entry, urn)) &&
          policy.numbers.match(entry.dial.front()).in(country, network) == &entry) {
        return entry.dial.front().view();
      }
    }
  } while (urn.generalise());
  return universal_number_on(network);
}

UriText tel_uri_of(std::string_view number) {
  UriText uri{"tel:"};
  for (const char key : number) {
    uri.append(key == '#' ? "%23" : std::string_view{&key, 1});
  }
  return uri;
}

}  // namespace sosgate
