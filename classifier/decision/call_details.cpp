#include "classifier/decision/call_details.h"

#include "classifier/decision/number_search.h"
#include "classifier/decision/subscriber.h"
#include "classifier/sip/party.h"

namespace sosgate {
namespace {

bool is_global(const DialString& number) { return number.view().starts_with('+'); }

// The network's word comes before the phone's, and among those of either a global number before a local one.
void read_callback(const sip::Message& request, const Caller& caller, std::string_view registered_user,
                   Callback& best) {
  // A local number keeps its context (RFC 3966 5.1.5).
  const auto take = [&](std::string_view user, std::string_view uri) {
    const DialString number = phone_number_in(user);
    if (!number.empty() && (best.empty() || is_global(number))) {
      best.assign(number.view());
      std::string_view context = is_global(number) ? "" : after(uri, uri.find(";phone-context="));
      context = before(context, context.find_first_of(";@>", 1));
      best.append(best.size() + context.size() <= best.capacity ? context : "");
    }
    return is_global(number);
  };
  const auto take_any = [&](sip::Header header) {
    for (sip::Items items{request, header}; const auto item = items.next();) {
      if (const std::string_view uri = identity_uri(*item); take(sip::split_uri(uri).user, uri)) {
        return true;
      }
    }
    return false;
  };
  const bool is_asserted = request.has(sip::Header::asserted_identity);
  const bool is_known = (is_asserted && (take(caller.user, caller.uri) || take_any(sip::Header::asserted_identity))) ||
                        take(registered_user, "") || !best.empty();
  if (!is_known && !take_any(sip::Header::preferred_identity)) {
    const sip::Party from = sip::split_party(request.value(sip::Header::from));
    take(from.user, from.uri);
  }
}

// A P-CSCF may assert one identity for all callers whom it does not know.
bool may_be_anyone(const sip::Message& request, const Verdict& verdict) {
  return verdict.registration == Registered::none ||
         (verdict.registration == Registered::unknown && is_anonymous(request) && !request.has(sip::Header::privacy));
}

// Some phones have the URN in To as well, and the digits as its display name.
DialString digits_in_to(const sip::Message& request) {
  const std::string_view to = request.value(sip::Header::to);
  if (const auto number = dialled_number(sip::split_name_address(to).uri)) {
    return *number;
  }
  std::string_view name = trim(before(to, to.find('<')));
  name = name.starts_with('"') ? before(after(name, 1), name.size() - 2) : name;
  return DialString::parse(name).value_or(DialString{});
}

void name_partner(const Operators::Home& home, FixedString<31>& name) {
  const Operator* partner = home.partner;
  if (partner == nullptr) {
    return;
  }
  if (!partner->name.empty()) {
    name.assign(partner->name);
  } else if (!partner->plmns.empty()) {
    name.assign((partner->plmns.size() > 1 && home.plmn ? home.plmn : partner->plmns.front()).text());
  } else if (!partner->domains.empty()) {
    name.assign(partner->domains.front());
  }
}

void name_entry(const NumberEntry& entry, ListEntry& named) {
  named.country = entry.country;
  if (!entry.is_built_in) {
    const std::string_view path = entry.origin.file;
    named.file.assign(after(path, path.size() - std::min(path.size(), named.file.capacity)));
    named.line = static_cast<uint32_t>(entry.origin.line);
  }
}

}  // namespace

void read_details(const sip::Message& request, const Caller& caller, const Verdict& verdict, const Policy& policy,
                  std::string_view registered_user, std::string_view registered_domain, CallDetails& details) {
  const std::string_view instance = instance_of(sip::split_party(request.value(sip::Header::contact)));
  details.instance.assign(instance.starts_with('<') ? before(after(instance, 1), instance.size() - 2) : instance);
  details.is_anonymous = !names_subscriber(caller.uri, instance) || may_be_anyone(request, verdict);
  read_callback(request, caller, registered_user, details.callback);
  details.dialled = verdict.detected_by == DetectedBy::number ? verdict.number : digits_in_to(request);
  // A long one may be a subscriber's.
  if (verdict.detected_by == DetectedBy::urn && details.dialled.view().size() > NumberLists::long_size &&
      !is_listed_anywhere(details.dialled, policy)) {
    details.dialled = {};
  }
  const Cell cell = cell_of(request, verdict.location, policy);
  details.cell.assign(cell.id);
  details.tracking_area = cell.tracking_area;
  details.user_agent.assign(request.value(sip::Header::user_agent));
  details.offers_text = offers_real_time_text(request);
  details.has_ecall_data = has_ecall_data(request);
  details.policy = policy.hash;
  if (verdict.roaming == Roaming::inbound) {
    name_partner(home_of_caller(request, caller, registered_domain, policy.operators), details.partner);
  }
  if (verdict.list != ListRole::none && verdict.list != ListRole::universal) {
    name_entry(policy.numbers.entries()[verdict.entry], details.list_entry);
  }
}

DialString phone_number_in(std::string_view user) {
  constexpr size_t shortest_imsi = 14;
  const DialString number = DialString::parse(user).value_or(DialString{});
  const std::string_view digits = after(number.view(), is_global(number) ? 1 : 0);
  const bool can_be_called = is_all(digits, Within<'0', '9'>{}) && digits.find_first_not_of('0') != npos &&
                             (is_global(number) || digits.size() < shortest_imsi);
  return can_be_called ? number : DialString{};
}

std::string_view imei_of(std::string_view instance) {
  constexpr std::string_view prefix = "urn:gsma:imei:";
  return has_prefix(instance, prefix) ? after(before(instance, instance.find(';')), prefix.size()) : "";
}

}  // namespace sosgate
