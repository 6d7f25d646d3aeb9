// Takes sip:, sips: and tel: URIs apart (RFC 3261 19.1, RFC 3966).
#pragma once

#include <cstdint>
#include <string_view>

#include "classifier/base/text.h"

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

// The character at `at`, or the one that a percent escape there stands for. Moves `at` past it.
inline char take_decoded(std::string_view text, size_t& at) {
  if (text[at] == '%' && at + 2 < text.size() && is_hex(text[at + 1]) && is_hex(text[at + 2])) {
    at += 3;
    return static_cast<char>(hex_value(text[at - 2]) << 4 | hex_value(text[at - 1]));
  }
  return text[at++];
}

// Whether two sip: or sips: URIs are equal (RFC 3261 19.1.4). `lr=on` equals `lr`.
bool is_same_sip_uri(std::string_view one, std::string_view other);

// Whether it is a sip:, sips: or tel: URI that can be the Request-URI of a request that we write.
bool is_safe_request_uri(std::string_view text);

// Whether this is a sip: or sips: URI that can stand between angle brackets in a header that we write.
bool is_safe_sip_uri(std::string_view text);
// The same for one that has been taken apart.
bool is_safe_sip_uri(std::string_view text, Uri::Scheme scheme, std::string_view host);

}  // namespace sosgate::sip
