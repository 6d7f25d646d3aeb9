#include "classifier/decision/location.h"

#include <algorithm>

#include "classifier/base/short_cuts.h"
#include "classifier/sip/values.h"

namespace sosgate {
namespace {

// The lengths that the standard gives an id (TS 24.229 7.2A.4.3).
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

// A tracking area code has four digits on EPC and six on 5GC.
CellFormat tracking_area_format(Access access) { return {access, 9, 11, access}; }

struct Entry {
  Access access = Access::unknown;
  Plmn plmn;
  std::string_view cell_id;
  std::string_view area_code;
  Country country;
  bool network_provided = false;

  bool has_cell() const { return plmn.mcc != 0; }
  Location at(LocationSource source) const {
    return {plmn, has_cell() ? plmn.region().main() : country, access, source};
  }
};

bool is_all_hex(std::string_view id) { return is_all(id, HexDigit{}); }

bool fits(std::string_view id, size_t length) { return length != 0 && id.size() - length < 2; }

// How long the MNC is if the id is padded as in the standard; 0 if its length shows that it is not.
size_t padded_digits(std::string_view id, const CellFormat& format) {
  const size_t length = fits(id, format.other_length) ? format.other_length : format.length;
  return fits(id, length) ? 2 + id.size() - length : 0;
}

Access access_in(std::string_view id, const CellFormat& format) {
  return fits(id, format.other_length) ? format.other_access : format.access;
}

Plmn network_in(std::string_view id, const CellFormat& format, const Networks& networks) {
  // Anything shorter may be a cell's number without its network, or a placeholder such as 4294967295.
  constexpr size_t shortest_telling = 11;
  const size_t digits = padded_digits(id, format);
  const Plmn plmn = is_all_hex(id) ? networks.read(id, digits) : Plmn{};
  const bool is_credible =
      digits != 0 || networks.is_listed(plmn) || (id.size() >= shortest_telling && plmn.region().main());
  return is_credible ? plmn : Plmn{};
}

// A code has four digits, or six on a 5G core. Senders that do not pad the cell's own number still pad the code.
std::string_view area_code_in(std::string_view id, const CellFormat& format, Plmn plmn) {
  constexpr size_t nr_length = 20;
  constexpr size_t prose_length = 12;  // Such an id has no code.
  const std::string_view rest = after(id, 3 + plmn.mnc_digits);
  const bool is_long = format.length == nr_length ? rest.size() != 4 + 9 : rest.size() >= 6 + 7;
  return format.length == prose_length || rest.size() <= 4 ? "" : before(rest, is_long ? 6 : 4);
}

// In a day a phone can be anywhere.
bool is_over_a_day(std::string_view seconds) {
  constexpr uint32_t day = 24 * 60 * 60;
  return !seconds.empty() && std::ranges::all_of(seconds, is_digit) &&
         parse_number<uint32_t>(seconds).value_or(UINT32_MAX) > day;
}

Entry read_entry(std::string_view text, const Networks& networks) {
  const CellFormat format = format_of(sip::take_item<';'>(text));
  Entry entry;
  entry.access = format.access;
  Plmn by_tracking_area;
  std::string_view its_code;
  bool is_outdated = false;
  while (!text.empty()) {
    const auto [name, value] = sip::split_parameter(sip::take_item<';'>(text));
    if (is_word(name, "utran-cell-id-3gpp") || is_word(name, "cgi-3gpp") || is_word(name, "utran-sai-3gpp")) {
      if (!entry.plmn && is_all_hex(value)) {
        entry.cell_id = value;
        entry.plmn = network_in(value, format, networks);
        entry.access = access_in(value, format);
        entry.area_code = area_code_in(value, format, entry.plmn);
      }
    } else if (is_word(name, "tai-3gpp")) {
      by_tracking_area = network_in(value, tracking_area_format(format.access), networks);
      its_code = after(value, 3 + by_tracking_area.mnc_digits);
    } else if (is_word(name, "country")) {
      // A placeholder such as ZZ must not make a roamer of a phone at home.
      const Country country = Country::parse(value).value_or(Country{});
      entry.country = country.is_assigned() ? country : Country{};
    } else if (is_word(name, "network-provided")) {
      entry.network_provided = true;
    } else if (is_word(name, "cell-info-age")) {
      is_outdated = is_over_a_day(value);
    }
  }
  if (!entry.plmn && by_tracking_area.mcc != 0) {
    entry.plmn = by_tracking_area;
    entry.area_code = its_code;
  }
  if (is_outdated) {
    entry.plmn = {};
    entry.cell_id = {};
  }
  return entry;
}

// Most phones send one entry, with nothing but the cell id. False for any other value.
bool read_usual_entry(std::string_view value, const Networks& networks, Location& location) {
  constexpr std::string_view parameter = ";utran-cell-id-3gpp=";
  const size_t type_size = find_first<false>(value, Either<InAnyCase<Within<'a', 'z'>>, AnyOf<'-', '3'>>{});
  const std::string_view rest = after(value, type_size);
  if (!has_prefix(rest, parameter) || !has_prefix(value, "3gpp-")) {
    return false;
  }
  const std::string_view id = after(rest, parameter.size());
  const CellFormat format = format_of_3gpp({value.data() + 5, type_size - 5});
  const size_t digits = padded_digits(id, format);
  if (digits == 0 || !is_all_hex(id)) {
    return false;
  }
  location.plmn = Plmn::from_digits(id.data(), id.data() + 3, digits);
  location.country = location.plmn.region().main();
  location.access = access_in(id, format);
  location.source = LocationSource::cell;
  return networks.is_only_reading(location.plmn);
}

// Keeps the first of the most exact.
void keep_better(Location& best, const Location& other) {
  const auto exactness = [](const Location& each) {
    return each.plmn ? 3 : each.plmn.is_mcc_alone() ? 2 : each.country ? 1 : 0;
  };
  if (exactness(other) > exactness(best)) {
    best = other;
  }
}

[[gnu::noinline]] Location locate_by_any_entry(const sip::Message& message, const Networks& networks,
                                               bool trusts_pcscf) {
  Location asserted;
  Location claimed;
  Access access = Access::unknown;
  for (sip::Items items{message, sip::Header::access_network_info}; const auto text = items.next();) {
    const Entry entry = read_entry(*text, networks);
    const bool is_asserted = entry.network_provided && trusts_pcscf;
    if (!is_asserted) {
      keep_better(claimed, entry.at(entry.has_cell() ? LocationSource::cell : LocationSource::country));
    } else if (!asserted.is_known()) {
      keep_better(asserted, entry.at(LocationSource::network_provided));
    }
    if (entry.access != Access::unknown && (is_asserted || access == Access::unknown)) {
      access = entry.access;
    }
  }
  if (asserted.is_known() || claimed.is_known()) {
    // The phone's own cell may settle an MNC that the network's leaves in doubt.
    const bool settles = asserted.plmn.is_mcc_alone() && claimed.plmn && claimed.plmn.mcc == asserted.plmn.mcc;
    return asserted.is_known() && !settles ? asserted : claimed;
  }
  Location last;
  for (sip::Items items{message, sip::Header::cellular_network_info}; const auto text = items.next();) {
    if (const Entry entry = read_entry(*text, networks); entry.has_cell()) {
      keep_better(last, entry.at(LocationSource::last_cell));
    }
  }
  last.access = access;  // That cell is the last one seen, not the one in use.
  return last;
}

// Nowhere unless the entry agrees with the place.
TrackingArea area_if_at(const Entry& entry, const Location& location) {
  const bool agrees = location.plmn ? entry.plmn == location.plmn : entry.plmn.region().contains(location.country);
  const auto code = TrackingArea::parse_code(entry.area_code);
  return agrees && code ? TrackingArea{entry.plmn, *code} : TrackingArea{};
}

}  // namespace

Location locate(const sip::Message& message, const Policy& policy) {
  const auto fields = message.around(sip::Header::access_network_info);
  Location location;
  if (!has_short_cuts() || fields.size() != 1 ||
      !read_usual_entry(message.value(fields.front()), policy.networks, location)) {
    location = locate_by_any_entry(message, policy.networks, policy.trusts_pcscf);
  }
  return location;
}

Cell cell_of(const sip::Message& message, const Location& location, const Policy& policy) {
  Cell found;
  int best = 0;
  for (const sip::Header header : {sip::Header::access_network_info, sip::Header::cellular_network_info}) {
    for (sip::Items items{message, header}; const auto text = items.next();) {
      const Entry entry = read_entry(*text, policy.networks);
      const TrackingArea area = area_if_at(entry, location);
      const bool is_asserted =
          entry.network_provided && policy.trusts_pcscf && header == sip::Header::access_network_info;
      const int rank = area.plmn ? 2 + static_cast<int>(is_asserted) : static_cast<int>(!entry.cell_id.empty());
      // An entry may name a tracking area alone.
      if (!entry.cell_id.empty() && (rank > best || found.id.empty())) {
        found.id = entry.cell_id;
      }
      if (rank > best) {
        best = rank;
        found.tracking_area = area;
      }
    }
  }
  return found;
}

Conveyance conveyance_of(const sip::Message& request, const Location& location) {
  const bool has_cell = location.plmn.mcc != 0 && location.source != LocationSource::registration;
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
