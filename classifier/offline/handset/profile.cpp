#include "classifier/offline/handset/profile.h"

#include <algorithm>

#include "classifier/offline/lists/sim.h"
#include "classifier/policy/toml_reader.h"
#include "classifier/sip/uri.h"

namespace sosgate::handset {
namespace {

enum class Encoding : uint8_t { none, sim, nas };

// Appends `entries`, or reports why there are none.
void take_decoded(const TomlValue& value, const lists::OrCause<lists::NumberList>& entries, lists::NumberList& list) {
  if (entries) {
    list.insert(list.end(), entries->begin(), entries->end());
  } else {
    value.fail(entries.error());
  }
}

class ProfileReader {
 public:
  explicit ProfileReader(Profile& profile) : profile_(profile) {}

  void read(TomlTable& root) {
    root.check_version(Profile::format_version, false);
    read_subscription(root);
    read_attachment(root);
    root.get("location", profile_.geolocation);
    root.get("cs_retry", profile_.cs_retry);
    root.get("checks_path", profile_.checks_path);
    root.get("path", profile_.path, [](const TomlValue& value) {
      const auto uri = value.text();
      if (uri && !sip::is_safe_sip_uri(*uri)) {
        value.fail("expected a SIP URI, like \"sip:term@pcscf.example;lr\"");
      }
      return uri;
    });
    read_lists(root);
  }

 private:
  void read_subscription(TomlTable& root) {
    const auto home = root.find("home");
    profile_.has_sim = !home || !home->is_word("none");
    if (profile_.has_sim) {
      root.get("home", profile_.home, &TomlValue::plmn);
    } else if (const auto sim = root.find("sim")) {
      sim->fail("home = \"none\" means that there is no SIM; remove one of the two");
    }
    root.get("domain", profile_.domain, &TomlValue::domain);
    root.get("service", profile_.service);
    root.get("authenticated", profile_.authenticated);
  }

  void read_attachment(TomlTable& root) {
    const auto serving = root.find("serving");
    profile_.gives_location = !serving || !serving->is_word("unknown");
    if (profile_.gives_location) {
      root.get("serving", profile_.serving, &TomlValue::plmn);
    }
    root.get("tac", profile_.area_code, &TomlValue::area_code);
    root.get("country", profile_.wlan_country, &TomlValue::country);
    if (const auto value = root.find("access")) {
      profile_.access = accesses[value->choice(words("gprs", "eps", "5gs", "wlan")).value_or(0)];
    }
    if (const auto value = root.find("cellular")) {
      const Access chosen = accesses[value->choice(words("gprs", "eps", "5gs", "none")).value_or(0)];
      profile_.cellular = chosen == Access::wlan ? std::nullopt : std::optional{chosen};
    }
    root.get("emergency_bearers", profile_.emergency_bearers);
    root.get("unregistered_calls", profile_.unregistered_calls);
  }

  void read_lists(TomlTable& root) {
    profile_.lists_from = profile_.serving;
    root.get("lists_from", profile_.lists_from, &TomlValue::plmn);
    root.get("extended_this_plmn_only", profile_.network.this_plmn_only);
    root.get("wlan_numbers_allowed", profile_.wlan_numbers_allowed);
    read_list(root, "equipment", Encoding::none, profile_.equipment);
    read_list(root, "sim", Encoding::sim, profile_.sim);
    read_list(root, "local", Encoding::nas, profile_.network.local);
    read_list(root, "extended", Encoding::nas, profile_.network.extended);
    read_list(root, "wlan", Encoding::nas, profile_.wlan);
  }

  void read_list(TomlTable& root, std::string_view key, Encoding encoding, lists::NumberList& list) {
    root.tables(key, [&](TomlTable& table) {
      if (const auto hex = encoding == Encoding::none ? std::nullopt : table.find("hex")) {
        for (const TomlValue& element : hex->elements()) {
          read_hex(element, encoding, list);
        }
      } else {
        read_entry(table, list);
      }
    });
  }

  bool is_extended(const lists::NumberList& list) const { return &list == &profile_.network.extended; }

  void read_entry(TomlTable& table, lists::NumberList& list) {
    lists::ListedNumber entry;
    if (is_extended(list)) {
      entry.urn = ServiceUrn::sos();
      table.get("urn", entry.urn, &TomlValue::urn);
    } else {
      std::vector<Service> services;
      table.get_list("services", services, &TomlValue::word<Service>);
      entry.categories = lists::Categories::of(services);
    }
    std::vector<DialString> numbers;
    table.require("dial");
    table.get_list("dial", numbers, &TomlValue::dial_string);
    for (const DialString& number : numbers) {
      entry.number = number;
      list.push_back(entry);
    }
  }

  void read_hex(const TomlValue& value, Encoding encoding, lists::NumberList& list) {
    const auto text = value.text();
    if (!text) {
      return;
    }
    const auto octets = lists::parse_hex(*text);
    if (!octets) {
      value.fail(octets.error());
    } else if (encoding == Encoding::sim) {
      take_decoded(value, lists::decode_sim(*octets), list);
    } else if (const auto nas = lists::decode_nas(*octets); !nas) {
      value.fail(nas.error());
    } else if (!(is_extended(list) ? nas->local : nas->extended).empty()) {
      value.fail("an element that starts with 7a goes in [[extended]], and one with 34 in [[local]] or [[wlan]]");
    } else {
      take_decoded(value, is_extended(list) ? nas->extended : nas->local, list);
      profile_.network.this_plmn_only |= nas->this_plmn_only;
    }
  }

  Profile& profile_;
};

}  // namespace

tl::expected<Profile, Diagnostics> load_profile(const SourceFile& file) {
  if (trim(file.bytes).empty()) {
    return tl::make_unexpected(Diagnostics{{{file.name, 0}, "the profile is empty; for the default phone, give none"}});
  }
  Profile profile;
  Diagnostics faults;
  TomlTable::read_file(file.name, file.bytes, faults, [&](TomlTable& root) { ProfileReader{profile}.read(root); });
  if (!faults.empty()) {
    return tl::make_unexpected(std::move(faults));
  }
  return profile;
}

}  // namespace sosgate::handset
