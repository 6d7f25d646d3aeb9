#include "classifier/policy/place.h"

#include <fmt/core.h>

#include "classifier/base/text.h"

namespace sosgate {
namespace {

[[gnu::always_inline]] inline std::optional<Plmn> from_digits(std::string_view mcc, std::string_view mnc) {
  if (mcc.size() != 3 || mnc.size() < 2 || mnc.size() > 3) {
    return std::nullopt;
  }
  bool all_digits = true;
  const auto digit = [&](char c) {
    all_digits &= is_digit(c);
    return c - '0';
  };
  const int country_code = digit(mcc[0]) * 100 + digit(mcc[1]) * 10 + digit(mcc[2]);
  const int first_two = digit(mnc[0]) * 10 + digit(mnc[1]);
  const int network_code = mnc.size() == 2 ? first_two : first_two * 10 + digit(mnc[2]);
  // A phone with no cell may report all zeros.
  if (!all_digits || country_code == 0) {
    return std::nullopt;
  }
  return Plmn{static_cast<uint16_t>(country_code), static_cast<uint16_t>(network_code),
              static_cast<uint8_t>(mnc.size())};
}

}  // namespace

std::optional<Country> Country::parse(std::string_view text) {
  if (text.size() != 2 || !is_alpha(text[0]) || !is_alpha(text[1])) {
    return std::nullopt;
  }
  return Country{to_upper(text[0]), to_upper(text[1])};
}

std::optional<Plmn> Plmn::parse(std::string_view text) {
  return from_digits(before(text, 3), after(text, text.size() > 3 && text[3] == '-' ? 4 : 3));
}

std::optional<Plmn> Plmn::from_domain(std::string_view domain) {
  constexpr size_t size = std::string_view{"mnc001.mcc262.3gppnetwork.org"}.size();
  if (domain.size() < size || (domain.size() > size && domain[domain.size() - size - 1] != '.')) {
    return std::nullopt;
  }
  const std::string_view tail = after(domain, domain.size() - size);
  if (!has_prefix(tail, "mnc") || !has_prefix(after(tail, 6), ".mcc") ||
      !has_prefix(after(tail, 13), ".3gppnetwork.org")) {
    return std::nullopt;
  }
  return from_digits({tail.data() + 10, 3}, {tail.data() + 3, 3});
}

std::string Plmn::text() const { return fmt::format("{:03}-{:0{}}", mcc, mnc, mnc_digits); }

std::string Plmn::ims_domain() const { return fmt::format("ims.mnc{:03}.mcc{:03}.3gppnetwork.org", mnc, mcc); }

}  // namespace sosgate
