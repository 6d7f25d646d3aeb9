#include "classifier/base/address.h"

#include <arpa/inet.h>

#include <algorithm>

namespace sosgate {

std::optional<Address> Address::parse(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']')) {
    text = text.substr(1, text.size() - 2);
  }
  std::array<char, INET6_ADDRSTRLEN> terminated{};
  if (text.size() >= terminated.size() || text.find('\0') != npos) {
    return std::nullopt;
  }
  std::ranges::copy(text, terminated.begin());
  const bool v6 = text.find(':') != npos;
  std::array<uint8_t, 16> octets{};
  if (inet_pton(v6 ? AF_INET6 : AF_INET, terminated.data(), octets.data()) != 1) {
    return std::nullopt;
  }
  return v6 ? from_v6(octets.data()) : from_v4(octets.data());
}

FixedString<47> Address::text() const {
  const auto bytes = octets();
  std::array<char, INET6_ADDRSTRLEN> room{};
  return FixedString<47>{inet_ntop(is_v4() ? AF_INET : AF_INET6, &bytes[is_v4() ? 12 : 0], room.data(), room.size())};
}

std::optional<Prefix> Prefix::parse(std::string_view text) {
  text = trim(text);
  const size_t slash = text.find('/');
  const auto base = Address::parse(before(text, slash));
  const unsigned width = text.find(':') == npos ? 32 : 128;
  const auto bits = slash == npos ? width : parse_number<unsigned>(after(text, slash + 1));
  if (!base || !bits || *bits > width) {
    return std::nullopt;
  }
  Prefix prefix;
  prefix.base_ = *base;
  prefix.bits_ = *bits + 128 - width;
  return prefix;
}

bool Prefix::contains(const Address& address) const {
  const auto ours = base_.octets();
  const auto theirs = address.octets();
  const unsigned whole = bits_ / 8;
  return base_.is_v4() == address.is_v4() && std::equal(ours.begin(), ours.begin() + whole, theirs.begin()) &&
         (bits_ % 8 == 0 || (ours[whole] ^ theirs[whole]) >> (8 - bits_ % 8) == 0);
}

}  // namespace sosgate
