// Takes sip:, sips: and tel: URIs apart (RFC 3261 19.1, RFC 3966).
#pragma once

#include <cstdint>
#include <string_view>

namespace sosgate::sip {

struct Uri {
  enum class Scheme : uint8_t { other, sip, tel };

  Scheme scheme = Scheme::other;
  std::string_view user;        // Or a tel URI's number; without its own parameters, and still percent-encoded.
  std::string_view host_port;   // Empty in a well-formed tel URI.
  std::string_view parameters;  // Those after the host.

  std::string_view host() const;
};

Uri split_uri(std::string_view text);

// Whether this is a sip: or sips: URI that can stand between angle brackets in a header that we write.
bool is_safe_sip_uri(std::string_view text);

}  // namespace sosgate::sip
