#include "classifier/decision/location.h"

#include <algorithm>

#include "classifier/sip/values.h"

namespace sosgate {
namespace {

// Only the access type with the length of the id tells how long the MNC is (TS 24.229 7.2A.4.3).
struct CellFormat {
  Access access = Access::unknown;
  // Lengths with a two-digit MNC; one more means three digits.
  uint8_t length = 0;
  uint8_t other_length = 0;
  Access other_access = Access::unknown;
};

CellFormat format_of_3gpp(std::string_view type) {
  if (has_prefix(type, "e-utran-prose")) {
    return {Access::eps, 12};
  }
  if (has_prefix(type, "e-utran") || has_prefix(type, "wb-e-utran") || has_prefix(type, "nb-iot")) {
    return {Access::eps, 16, 18, Access::five_gs};
  }
  if (has_prefix(type, "nr")) {
    return {Access::five_gs, 20, 31, Access::five_gs};
  }
  if (has_prefix(type, "utran") || is_word(type, "hspa")) {
    // A cell id and a service area id.
    return {Access::gprs, 16, 13, Access::gprs};
  }
  if (is_word(type, "geran")) {
    return {Access::gprs, 13};
  }
  return {is_word(type, "wlan") ? Access::wlan : Access::unknown};
}

CellFormat format_of(std::string_view type) {
  if (has_prefix(type, "3gpp-")) {
    return format_of_3gpp(after(type, 5));
  }
  if (has_prefix(type, "ieee-802.11") || has_prefix(type, "wlan")) {
    return {Access::wlan};
  }
  static constexpr auto fixed_lines = words("ieee-802.3", "adsl", "radsl", "sdsl", "hdsl", "g.shdsl", "vdsl", "idsl",
                                            "xdsl", "docsis", "gpon", "xgpon");
  const bool fixed = std::ranges::any_of(fixed_lines, [&](std::string_view line) { return has_prefix(type, line); });
  return {fixed ? Access::fixed : Access::unknown};
}

struct Entry {
  Access access = Access::unknown;
  Plmn plmn;
  Country country;
  bool network_provided = false;

  Location at(LocationSource source) const { return {plmn, plmn ? plmn.region().main() : country, access, source}; }
};

bool is_all_hex(std::string_view id) { return is_all(id, Either<Within<'0', '9'>, InAnyCase<Within<'a', 'f'>>>{}); }

bool fits(std::string_view id, size_t length) { return length != 0 && id.size() - length < 2; }

size_t base_length(std::string_view id, const CellFormat& format) {
  return fits(id, format.other_length) ? format.other_length : format.length;
}

bool has_format(std::string_view id, const CellFormat& format) {
  return fits(id, base_length(id, format)) && is_all_hex(id);
}

// These two are for an id that has the format.
Plmn network_in(std::string_view id, const CellFormat& format) {
  return Plmn::from_digits(id.data(), id.data() + 3, 2 + id.size() - base_length(id, format));
}

Access access_in(std::string_view id, const CellFormat& format) {
  return fits(id, format.other_length) ? format.other_access : format.access;
}

Entry read_entry(std::string_view text) {
  const CellFormat format = format_of(sip::take_item<';'>(text));
  Entry entry;
  entry.access = format.access;
  while (!text.empty()) {
    const auto [name, value] = sip::split_parameter(sip::take_item<';'>(text));
    if (is_word(name, "utran-cell-id-3gpp") || is_word(name, "cgi-3gpp") || is_word(name, "utran-sai-3gpp")) {
      if (!entry.plmn && has_format(value, format)) {
        entry.plmn = network_in(value, format);
        entry.access = access_in(value, format);
      }
    } else if (is_word(name, "country")) {
      // A placeholder such as ZZ must not make a roamer of a phone at home.
      const Country country = Country::parse(value).value_or(Country{});
      entry.country = country.is_assigned() ? country : Country{};
    } else if (is_word(name, "network-provided")) {
      entry.network_provided = true;
    }
  }
  return entry;
}

// Most phones send one entry, with nothing but the cell id. False for any other value.
bool read_usual_entry(std::string_view value, Location& location) {
  constexpr std::string_view parameter = ";utran-cell-id-3gpp=";
  const size_t type_size = find_first<false>(value, Either<InAnyCase<Within<'a', 'z'>>, AnyOf<'-', '3'>>{});
  const std::string_view rest = after(value, type_size);
  if (!has_prefix(rest, parameter) || !has_prefix(value, "3gpp-")) {
    return false;
  }
  const std::string_view id = after(rest, parameter.size());
  const CellFormat format = format_of_3gpp({value.data() + 5, type_size - 5});
  if (!has_format(id, format)) {
    return false;
  }
  location.plmn = network_in(id, format);
  location.country = location.plmn.region().main();
  location.access = access_in(id, format);
  location.source = LocationSource::cell;
  return static_cast<bool>(location.plmn);
}

[[gnu::noinline]] Location locate_by_any_entry(const sip::Message& message, Placement placement) {
  Location by_cell;
  Location by_country;
  Location nowhere;
  for (sip::Items items{message, sip::Header::access_network_info}; const auto text = items.next();) {
    const Entry entry = read_entry(*text);
    const bool asserted = entry.network_provided && placement == Placement::mw;
    if (asserted && (entry.plmn || entry.country)) {
      return entry.at(LocationSource::network_provided);
    }
    if (entry.plmn && !by_cell.is_known()) {
      by_cell = entry.at(LocationSource::cell);
    } else if (!entry.plmn && entry.country && !by_country.is_known()) {
      by_country = entry.at(LocationSource::country);
    }
    if (entry.access != Access::unknown && (asserted || nowhere.access == Access::unknown)) {
      nowhere.access = entry.access;
    }
  }
  if (by_cell.is_known() || by_country.is_known()) {
    return by_cell.is_known() ? by_cell : by_country;
  }
  for (sip::Items items{message, sip::Header::cellular_network_info}; const auto text = items.next();) {
    if (Entry entry = read_entry(*text); entry.plmn) {
      entry.access = nowhere.access;  // That cell is the last one seen, not the one in use.
      return entry.at(LocationSource::last_cell);
    }
  }
  return nowhere;
}

}  // namespace

Location locate(const sip::Message& message, Placement placement) {
  const auto fields = message.around(sip::Header::access_network_info);
  Location location;
  return fields.size() == 1 && read_usual_entry(message.value(fields.front()), location)
             ? location
             : locate_by_any_entry(message, placement);
}

Conveyance conveyance_of(const sip::Message& request, const Location& location) {
  const bool has_cell = location.plmn && location.source != LocationSource::registration;
  Conveyance best = has_cell ? Conveyance::cell : Conveyance::none;
  for (sip::Items items{request, sip::Header::geolocation}; const auto item = items.next();) {
    // A cid: URI points at a part of the body (RFC 6442 4.1).
    const bool in_body = has_prefix(sip::split_name_address(*item).uri, "cid:");
    if (!in_body || !request.body().empty()) {
      best = std::max(best, in_body ? Conveyance::by_value : Conveyance::by_reference);
    }
  }
  return best;
}

}  // namespace sosgate
