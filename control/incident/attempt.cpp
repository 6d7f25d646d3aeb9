#include "control/incident/attempt.h"

#include "classifier/sessions/transactions.h"

namespace sosgate::incident {
namespace {

// An answer anywhere has reached the caller. Silence says less than a response.
int weight_of(Outcome outcome) {
  return outcome == Outcome::answered ? 3 : outcome == Outcome::unknown ? 0 : outcome == Outcome::no_answer ? 1 : 2;
}

bool differ(Text one, Text other) { return one && other && one != other; }

// For two with one Call-ID. A phone may use that again, but not while it waits.
bool is_same_call(const Attempt& first, const Attempt& later) {
  // Without an id, the verdict on a retry after a challenge looks like a call of its own.
  const bool may_be_retry = !later.has_version && later.event == Event::verdict && first.outcome != Outcome::redirected;
  const Duration skew = std::chrono::seconds{first.outcome == later.outcome ? 1 : 0};  // Of two nodes' clocks.
  const Duration wait = weight_of(first.outcome) < weight_of(Outcome::failed) || may_be_retry
                            ? transaction_timeout
                            : first.waited.value_or(Duration{}) + skew;
  // A hop may respell the number.
  const bool is_same_phone =
      first.imei && later.imei ? first.imei == later.imei : !differ(first.callback, later.callback);
  return later.time - first.time <= wait && is_same_phone;
}

// The first hop has what the caller dialled and got, and a later one may have more of who it is.
void merge(Attempt& first, const Attempt& later) {
  if (weight_of(later.outcome) > weight_of(first.outcome)) {
    first.event = later.event;
    first.outcome = later.outcome;
    first.status = later.status;
    first.action = later.action;
    first.route = later.route;
    first.rang = later.rang;
    first.waited = later.waited ? std::optional{later.time - first.time + *later.waited} : std::nullopt;
  }
  for (const auto text : {&Attempt::callback, &Attempt::imei, &Attempt::user_agent, &Attempt::cell, &Attempt::tac,
                          &Attempt::area, &Attempt::dialled}) {
    first.*text = first.*text ? first.*text : later.*text;
  }
}

}  // namespace

void Attempts::add(uint64_t id, const Attempt& line) {
  Attempt*& known = by_id_[id];
  if (known == nullptr) {
    known = &all_.emplace_back(line);
    return;
  }
  // A process that was killed just as a call ended leaves the next one to report it again, knowing less.
  const auto rank = [](const Attempt& each) {
    return each.event == Event::verdict ? std::tuple{false, 0, each.event, each.time}
                                        : std::tuple{true, weight_of(each.outcome), each.event, Time{}};
  };
  const Time began = std::min(known->time, line.time);
  const bool has_verdict = known->has_verdict || line.has_verdict;
  if (rank(line) > rank(*known)) {
    *known = line;
  }
  known->has_verdict = has_verdict;
  known->time = began;
}

std::vector<Attempt*> Attempts::in_order() {
  by_id_ = {};
  std::vector<std::pair<Time, size_t>> order;
  order.reserve(all_.size());
  // A long Call-ID has two pseudonyms in lines without a version, because its record has less of it than its verdict.
  boost::unordered_flat_map<std::pair<int64_t, Text>, size_t> lone_records;
  const auto key_of = [](const Attempt& each) { return std::pair{each.time.time_since_epoch().count(), each.caller}; };
  for (const Attempt& each : all_) {
    if (!each.has_version && !each.has_verdict) {
      ++lone_records[key_of(each)];
    }
  }
  for (size_t index = 0; index < all_.size(); ++index) {
    const Attempt& each = all_[index];
    const auto record = each.event == Event::verdict ? lone_records.find(key_of(each)) : lone_records.end();
    if (record == lone_records.end()) {
      order.emplace_back(each.time, index);
    } else if (--record->second == 0) {
      lone_records.erase(record);
    }
  }
  std::ranges::sort(order);
  std::vector<Attempt*> calls;
  boost::unordered_flat_map<Text, Attempt*> last_with_call_id{all_.size()};
  for (const auto& [time, index] : order) {
    Attempt& each = all_[index];
    Attempt*& last = last_with_call_id[each.call_id];
    if (last != nullptr && each.call_id && is_same_call(*last, each)) {
      merge(*last, each);
    } else {
      each.order = static_cast<uint32_t>(calls.size());
      calls.push_back(last = &each);
    }
  }
  return calls;
}

}  // namespace sosgate::incident
