// The digests and the encoding that the control plane takes from OpenSSL.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace sosgate {

// Both give the first 16 hex digits.
std::string short_sha256(std::string_view bytes);
std::string short_hmac(std::string_view key, std::string_view bytes);

std::string to_base64(std::string_view bytes);
std::optional<std::string> from_base64(std::string_view text);

}  // namespace sosgate
