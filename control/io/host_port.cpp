#include "control/io/host_port.h"

#include <fmt/core.h>

#include "classifier/base/address.h"

namespace sosgate {

std::optional<HostPort> HostPort::parse(std::string_view text) {
  const size_t colon = text.rfind(':');
  const auto port = colon == npos ? std::nullopt : parse_number<uint16_t>(text.substr(colon + 1));
  const std::string_view host = before(text, colon);
  if (!port || host.empty()) {
    return std::nullopt;
  }
  if (host.starts_with('[') && host.ends_with(']') && Address::parse(host)) {
    return HostPort{std::string{host.substr(1, host.size() - 2)}, *port};
  }
  return std::ranges::all_of(host, is_in_host_name) ? std::optional{HostPort{std::string{host}, *port}} : std::nullopt;
}

std::optional<HostPort> HostPort::parse_listener(std::string_view text) {
  auto parsed = parse(text);
  if (parsed && equal_ignoring_case(parsed->host, "localhost")) {
    parsed->host = "127.0.0.1";
  }
  return parsed && Address::parse(parsed->host) ? parsed : std::nullopt;
}

std::string HostPort::text() const {
  return host.find(':') == npos ? fmt::format("{}:{}", host, port) : fmt::format("[{}]:{}", host, port);
}

}  // namespace sosgate
