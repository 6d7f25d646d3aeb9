#include "control/survey/starter_files.h"

#include <fmt/format.h>

#include "control/survey/wording.h"

namespace sosgate::survey {
namespace {

constexpr size_t most_suggested = 20;

// Names hold only digits, letters, hyphens and dots, so they need no escaping. Nothing if there is none of this kind.
std::string list_line(std::string_view key, const std::vector<Network>& networks, bool with_plmn) {
  std::vector<std::string> items;
  for (const Network& each : networks) {
    if (each.plmn.has_value() == with_plmn) {
      items.push_back(fmt::format("\"{}\"", each.name()));
    }
  }
  return items.empty() ? "" : fmt::format("{} = [{}]\n", key, fmt::join(items, ", "));
}

std::string network_table(const Survey& survey, const std::vector<Network>& ours) {
  const std::string plmns = list_line("plmns", ours, true);
  std::string text =
      fmt::format("\n[network]\nplacement = \"{}\"\n{}{}", name(survey.placement()),
                  plmns.empty() ? "# plmns = [\"MCC-MNC\"]\n" : plmns, list_line("domains", ours, false));
  if (!plmns.empty() && std::ranges::none_of(ours, [](const Network& each) { return bool{each.country()}; })) {
    text += "# This MCC belongs to no country, so name yours.\n# country = \"XX\"\n";
  }
  text += "# The P-CSCF's Path, for a 380 to a phone whose registration was not seen.\n";
  text += "# pcscf_uri = \"sip:term@pcscf.example;lr\"\n";
  if (survey.placement() == Placement::mw) {
    text += "# Where a marked call is routed.\n# ecscf_uri = \"sip:ecscf.example;lr\"\n";
  }
  return text;
}

}  // namespace

std::string starter_configuration(const Survey& survey) {
  std::string text = R"(version = 1
# Observe until the audit log shows the verdicts that you expect, and then write "enforce".
mode = "observe"
policy = "policy.toml"

[ports]
# On the P-CSCF's host, with the core's addresses as core_addresses in [sip]:
# on = "eth0"
# Or on a wire, with interfaces or PCI addresses:
# access = "0000:3b:00.0"
# core = "0000:3b:00.1"
)";
  const std::vector<uint16_t> ports = survey.wire.server_ports();
  if (!ports.empty()) {
    const bool is_behind = survey.placement() == Placement::mw;
    text +=
        fmt::format("\n[sip]\n{}ports = [{}]\n",
                    is_behind ? "# Behind the P-CSCF, SIP is served on any port. To serve only those seen:\n# " : "",
                    fmt::join(ports, ", "));
  }
  return text;
}

std::string starter_policy(const Survey& survey) {
  const Networks networks = survey.wire.networks();
  std::string text = "version = 1\n" + network_table(survey, networks.ours);
  for (const Network& partner :
       std::span{networks.partners}.first(std::min(networks.partners.size(), most_suggested))) {
    if (partner.plmn && partner.country()) {
      text += fmt::format("\n[[partners]]\nname = \"{0}\"\nplmns = [\"{0}\"]\n", partner.name());
    }
  }
  text +=
      "\n# Each country's emergency numbers are built in, and `sosgate numbers CC` shows them. Add only what they "
      "lack.\n";
  size_t suggested = 0;
  for (const UnlistedNumber& each : survey.calls.unlisted_numbers()) {
    if (each.country && each.may_be_emergency() && ++suggested <= most_suggested) {
      text +=
          fmt::format("\n# Is this an emergency number? {}.\n# [[numbers]]\n# country = \"{}\"\n# dial = [\"{}\"]\n",
                      how_calls_ended(each), each.country.code(), each.number);
    }
  }
  return text;
}

}  // namespace sosgate::survey
