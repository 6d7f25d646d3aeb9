#include "cli/options.h"

#include <fmt/core.h>

#include "classifier/offline/lists/imported.h"
#include "library/files.h"

namespace sosgate::cli {

Failure usage_failure(std::string_view option, std::string_view cause) {
  return Failure{printable(fmt::format("{}: {}", option, cause)), exit_usage};
}

Country country_option(const std::string& text, std::string_view option) {
  const auto country = lists::parse_country(text);
  if (!country) {
    throw usage_failure(option, country.error());
  }
  return *country;
}

Plmn plmn_option(std::string_view option, const std::string& text) {
  const auto plmn = Plmn::parse(trim(text));
  if (!plmn) {
    throw usage_failure(option, fmt::format("\"{}\" is not a PLMN; write the MCC and the MNC, like 262-01", text));
  }
  return *plmn;
}

Plmn scope_option(const std::optional<std::string>& text, Country country) {
  const Plmn plmn = text ? plmn_option("--plmn", *text) : Plmn{};
  if (plmn && !plmn.region().contains(country)) {
    throw usage_failure(
        "--plmn", fmt::format("{} is not a network in {}; correct it, or choose the list with --country", plmn.text(),
                              country.code()));
  }
  return plmn;
}

void HandsetOptions::declare(Command& command) {
  command.argument("--handset", "PROFILE", profile, "The phone; without it, one that knows only 112 and 911");
  command.argument("--access", "TYPE", access, "gprs, eps, 5gs or wlan; eps unless the profile names another");
}

handset::Profile HandsetOptions::load() const {
  handset::Profile phone;
  if (profile) {
    const auto bytes = read_file(*profile);
    if (!bytes) {
      throw failure_from({{{*profile, 0}, bytes.error()}});
    }
    const auto loaded = handset::load_profile({*profile, *bytes});
    if (!loaded) {
      throw failure_from(loaded.error());
    }
    phone = *loaded;
  }
  if (access) {
    phone.access = parse_name<Access>(trim(*access)).value_or(Access::unknown);
    if (std::ranges::find(handset::accesses, phone.access) == handset::accesses.end()) {
      throw usage_failure("--access", fmt::format("\"{}\" is not one of gprs, eps (LTE), 5gs, wlan", *access));
    }
  }
  return phone;
}

void print_diagnostics(const Diagnostics& diagnostics) {
  for (const Diagnostic& each : diagnostics) {
    fmt::print(stderr, "{}\n", each.text());
  }
}

}  // namespace sosgate::cli
