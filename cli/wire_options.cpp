#include "cli/wire_options.h"

#include <fmt/core.h>

namespace sosgate::cli {

void WireOptions::declare(Command& command) {
  command.argument("--policy", "FILE", policy, "The policy; without it sos URNs, 112 and 911 are marked");
  command.flag("--observe", observe, "Report verdicts and change nothing");
  command.argument("--core-address", "CIDR", core_addresses,
                   "Where ports do not tell, packets to these addresses come from the access side; may be repeated");
  command.argument("--sip-port", "PORT", sip_ports, "A UDP and TCP port of SIP, in place of 5060; may be repeated");
  command.number("--mtu", mtu, 576, 9216, "The largest IP packet; 1500 by default, and a kernel interface has its own");
}

void WireOptions::apply(Settings& settings) const {
  if (!core_addresses.empty()) {
    settings.core_addresses.clear();
  }
  for (const std::string& text : core_addresses) {
    const auto prefix = Prefix::parse(text);
    if (!prefix) {
      throw Failure{
          fmt::format("--core-address: \"{}\" is not an address or a prefix, like 198.51.100.0/24", printable(text)),
          exit_usage};
    }
    settings.core_addresses.push_back(*prefix);
  }
  if (!sip_ports.empty()) {
    settings.sip_ports.clear();
  }
  for (const std::string& text : sip_ports) {
    const uint16_t port = parse_number<uint16_t>(text).value_or(0);
    if (port == 0) {
      throw Failure{fmt::format("--sip-port: \"{}\" is not a port from 1 to 65535", printable(text)), exit_usage};
    }
    settings.sip_ports.push_back(port);
  }
  settings.mtu = static_cast<uint16_t>(mtu.value_or(settings.mtu));
}

}  // namespace sosgate::cli
