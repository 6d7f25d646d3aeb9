#include "control/incident/callers.h"

#include <boost/pending/disjoint_sets.hpp>

#include "classifier/base/ranges.h"
#include "control/report/identities.h"

namespace sosgate::incident {
namespace {

// Finds the names that do not stand for one person: each has been seen with more than so many others.
template <size_t Most>
class SharedNames {
 public:
  explicit SharedNames(size_t expected) : seen_with_(expected) {}

  void note(Text name, Text other, size_t most = Most) {
    if (!name || !other) {
      return;
    }
    FixedVector<Text, Most>& others = seen_with_[name];
    if (!is_among(other, others) && (others.size() >= most || !others.push_back(other))) {
      add(name);
    }
  }
  void add(Text name) { shared_.insert(name); }
  // Nothing if it is shared.
  Text if_own(Text name) const { return shared_.contains(name) ? Text{} : name; }

 private:
  boost::unordered_flat_map<Text, FixedVector<Text, Most>> seen_with_;
  boost::unordered_flat_set<Text> shared_;
};

// What a phone with no registration is called, others may be called too. A local number may be another network's.
Text own_number_of(const Attempt& call) {
  const std::string_view number = call.callback.view();
  const bool is_local = number.starts_with("tel:") && !number.starts_with("tel:+") && number.find(';') == npos;
  return call.anonymous || is_local ? Text{} : call.callback;
}

}  // namespace

Callers::Callers(const std::vector<Attempt*>& calls, TextPool& texts) {
  constexpr size_t most_devices = 3;  // A phone, a watch, and the phone that a SIM was moved to.
  SharedNames<most_devices> subscribers{calls.size()};
  SharedNames<1> devices{calls.size()};  // One with two numbers was cloned, or passed on.
  std::vector<Text> device_of;
  device_of.reserve(calls.size());
  for (const Attempt* call : calls) {
    const Text stated = call->imei ? call->imei : call->instance;
    const std::string name = device_name(stated.view());
    const Text device = device_of.emplace_back(name == stated.view() ? stated : texts.add(name));
    const Text number = own_number_of(*call);
    devices.note(device, number.view().find(';') == npos ? number : Text{});
    subscribers.note(number, device);
    // A name such as sip:emergency@ is for any caller. An old line may not say that a pseudonym is of an anonymous URI.
    subscribers.note(call->caller, device, number ? most_devices : 1);
    if (call->anonymous) {
      subscribers.add(call->caller);
    }
  }

  boost::disjoint_sets_with_storage<> sets{calls.size()};
  boost::unordered_flat_map<Text, size_t> first_with{2 * calls.size()};
  for (size_t index = 0; index < calls.size(); ++index) {
    const Attempt& call = *calls[index];
    for (const Text name :
         {subscribers.if_own(own_number_of(call)), subscribers.if_own(call.caller), devices.if_own(device_of[index])}) {
      if (name) {
        sets.union_set(first_with.try_emplace(name, index).first->second, index);
      }
    }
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
      imei_(device_name(imei_of(text_).empty() ? text_ : imei_of(text_))),
      users_(spellings_of_number(text_)) {
  constexpr size_t shortest_national = 7;
  if (const std::string typed = users_.empty() ? "" : users_.front();
      typed.size() > shortest_national && typed[0] != '+') {
    national_ = after(typed, typed[0] == '0' ? 1 : 0);
  }
}

bool CallerName::is_of(const Attempt& call) const {
  const auto is_it = [&](Text text) { return text && equal_ignoring_case(text.view(), text_); };
  const auto has_user = [&](Text uri) {
    const std::string_view user = sip::split_uri(uri.view()).user;
    return is_among(user, users_) || (user.starts_with('+') && !national_.empty() && user.ends_with(national_));
  };
  return std::ranges::any_of(std::array{call.callback, call.imei, call.instance, call.call_id, call.caller}, is_it) ||
         (call.imei && !imei_.empty() && imei_ == device_name(call.imei.view())) ||
         (!users_.empty() && (has_user(call.callback) || has_user(call.caller)));
}

}  // namespace sosgate::incident
