#include "cli/wire_options.h"

#include <fmt/core.h>

#include <filesystem>

namespace sosgate::cli {

void declare_core_addresses(Command& command, std::vector<std::string>& texts) {
  command.argument("--core-address", "CIDR", texts,
                   "Where ports do not tell, packets to these addresses come from the access side; may be repeated");
}

void apply_core_addresses(const std::vector<std::string>& texts, Settings& settings) {
  if (!texts.empty()) {
    settings.core_addresses.clear();
  }
  for (const std::string& text : texts) {
    const auto prefix = Prefix::parse(text);
    if (!prefix) {
      throw Failure{
          fmt::format("--core-address: \"{}\" is not an address or a prefix, like 198.51.100.0/24", printable(text)),
          exit_usage};
    }
    settings.core_addresses.push_back(*prefix);
  }
}

void WireOptions::declare(Command& command) {
  command.argument("--policy", "FILE", policy, "The policy; without it sos URNs and the built-in numbers are marked");
  command.flag("--observe", observe, "Report verdicts and change nothing");
  declare_core_addresses(command, core_addresses);
  command.argument("--sip-port", "PORTS", sip_ports,
                   "A UDP and TCP port of SIP, a range, or any; may be repeated. By default 5060 in front of the "
                   "P-CSCF and any behind it");
  command.number("--mtu", mtu, 576, Settings::max_mtu,
                 "The largest IP packet; 1500 by default, and a kernel interface has its own");
}

void WireOptions::apply(Settings& settings) const {
  apply_core_addresses(core_addresses, settings);
  if (!sip_ports.empty()) {
    PortSet& ports = settings.sip_ports.emplace();
    for (const std::string& text : sip_ports) {
      if (!ports.add(text)) {
        throw Failure{fmt::format("--sip-port: \"{}\" is not {}", printable(text), PortSet::syntax), exit_usage};
      }
    }
  }
  settings.mtu = static_cast<uint16_t>(mtu.value_or(settings.mtu));
}

void declare_captures(Command& command, std::vector<std::string>& paths) {
  command.argument("capture", "FILE", paths,
                   "pcap or pcapng files, compressed or not, which are merged by time; - is standard input");
}

bool is_one_of(const std::string& output, const std::vector<std::string>& inputs) {
  return std::ranges::any_of(inputs, [&](const std::string& input) {
    std::error_code ignored;
    return std::filesystem::equivalent(input, output, ignored);
  });
}

}  // namespace sosgate::cli
