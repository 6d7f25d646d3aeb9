#include "control/io/crypto.h"

#include <fmt/format.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <array>

namespace sosgate {
namespace {

using Digest = std::array<uint8_t, SHA256_DIGEST_LENGTH>;

const uint8_t* octets_of(std::string_view text) { return reinterpret_cast<const uint8_t*>(text.data()); }

std::string shorten(const uint8_t* digest) {
  if (digest == nullptr) {
    throw std::runtime_error("OpenSSL offers no SHA-256");
  }
  return fmt::format("{:02x}", fmt::join(digest, digest + 8, ""));
}

}  // namespace

std::string short_sha256(std::string_view bytes) {
  Digest digest;
  return shorten(SHA256(octets_of(bytes), bytes.size(), digest.data()));
}

std::string short_hmac(std::string_view key, std::string_view bytes) {
  Digest digest;
  return shorten(HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), octets_of(bytes), bytes.size(),
                      digest.data(), nullptr));
}

std::string to_base64(std::string_view bytes) {
  std::string text(bytes.size() / 3 * 4 + 5, '\0');
  text.resize(
      EVP_EncodeBlock(reinterpret_cast<uint8_t*>(text.data()), octets_of(bytes), static_cast<int>(bytes.size())));
  return text;
}

std::optional<std::string> from_base64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int size =
      EVP_DecodeBlock(reinterpret_cast<uint8_t*>(bytes.data()), octets_of(text), static_cast<int>(text.size()));
  // OpenSSL counts a byte for each padding character.
  const int padding = static_cast<int>(text.ends_with("=")) + static_cast<int>(text.ends_with("=="));
  if (size < padding) {
    return std::nullopt;
  }
  bytes.resize(size - padding);
  return bytes;
}

}  // namespace sosgate
