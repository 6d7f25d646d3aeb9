// HOST:PORT as users write it, with an IPv6 address in brackets.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace sosgate {

struct HostPort {
  static std::optional<HostPort> parse(std::string_view text);
  // Takes an address or `localhost`, and no other name. Port 0 lets the kernel choose.
  static std::optional<HostPort> parse_listener(std::string_view text);

  std::string text() const;

  std::string host;
  uint16_t port = 0;
};

}  // namespace sosgate
