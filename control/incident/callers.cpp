#include "control/incident/callers.h"

#include <boost/pending/disjoint_sets.hpp>

#include "control/report/typed_number.h"

namespace sosgate::incident {
namespace {

constexpr size_t imei_digits = 14;  // Senders differ in the digit after them (RFC 7254 4.2).

// Empty for a pseudonym.
std::string digits_of_imei(std::string_view imei) {
  std::string digits;
  std::ranges::copy_if(imei, std::back_inserter(digits), is_digit);
  const bool is_imei = imei.find_first_not_of("0123456789- ") == npos && digits.size() - imei_digits <= 2;
  return is_imei ? digits.substr(0, imei_digits) : "";
}

// Nothing for a placeholder of zeros, which many phones share.
Text device_of(const Attempt& call, TextPool& texts) {
  const Text device = call.imei ? call.imei : call.instance;
  const std::string_view text = device.view();
  if (after(text, text.rfind(':') + 1).find_first_not_of("0-") == npos) {
    return {};
  }
  const std::string digits = text.find('-') != npos ? digits_of_imei(text) : "";
  return digits.empty() ? device : texts.add(digits);
}

}  // namespace

Callers::Callers(const std::vector<Attempt*>& calls, TextPool& texts) {
  boost::disjoint_sets_with_storage<> sets{calls.size()};
  boost::unordered_flat_map<Text, size_t> first_with{calls.size()};
  const auto join = [&](Text key, size_t index) {
    if (key) {
      sets.union_set(first_with.try_emplace(key, index).first->second, index);
    }
  };
  // Whatever a phone with no registration is called, others may be called that too.
  const auto is_subscriber = [](const Attempt& call) { return call.registration != Registered::none; };
  std::vector<Text> devices;
  devices.reserve(calls.size());
  boost::unordered_flat_map<Text, Text> number_of_device{calls.size()};
  boost::unordered_flat_set<Text> shared_devices;  // Cloned, or passed on. They tell nobody apart.
  // An old line does not say whether the pseudonym of a withheld number is that of an anonymous URI. Another may.
  boost::unordered_flat_set<Text> anonymous;
  for (const Attempt* call : calls) {
    if (call->anonymous) {
      anonymous.insert(call->caller);
    }
    const Text device = devices.emplace_back(device_of(*call, texts));
    if (device && call->callback && is_subscriber(*call) &&
        number_of_device.try_emplace(device, call->callback).first->second != call->callback) {
      shared_devices.insert(device);
    }
  }
  for (size_t index = 0; index < calls.size(); ++index) {
    const Attempt& call = *calls[index];
    if (is_subscriber(call)) {
      join(call.callback, index);
      join(anonymous.contains(call.caller) ? Text{} : call.caller, index);
    }
    join(shared_devices.contains(devices[index]) ? Text{} : devices[index], index);
  }

  std::vector<std::pair<size_t, size_t>> order;
  order.reserve(calls.size());
  for (size_t index = 0; index < calls.size(); ++index) {
    order.emplace_back(sets.find_set(index), index);
  }
  std::ranges::sort(order);
  by_caller_.reserve(calls.size());
  for (size_t at = 0, begin = 0; at < order.size(); ++at) {
    by_caller_.push_back(calls[order[at].second]);
    if (at + 1 == order.size() || order[at + 1].first != order[at].first) {
      callers_.push_back(Calls{by_caller_}.subspan(std::exchange(begin, at + 1)));
    }
  }
}

CallerName::CallerName(std::string_view text)
    : text_(trim(text)),
      imei_(digits_of_imei(imei_of(text_).empty() ? text_ : imei_of(text_))),
      users_(spellings_of_number(text_)) {}

bool CallerName::is_of(const Attempt& call) const {
  const auto is_it = [&](Text text) { return text && equal_ignoring_case(text.view(), text_); };
  const auto has_user = [&](Text uri) { return is_among(sip::split_uri(uri.view()).user, users_); };
  return std::ranges::any_of(std::array{call.callback, call.imei, call.instance, call.call_id, call.caller}, is_it) ||
         (!imei_.empty() && imei_ == digits_of_imei(call.imei.view())) ||
         (!users_.empty() && (has_user(call.callback) || has_user(call.caller)));
}

}  // namespace sosgate::incident
