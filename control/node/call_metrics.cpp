#include "control/node/call_metrics.h"

namespace sosgate {
namespace {

constexpr std::string_view no_label = "none";
constexpr std::string_view other_label = "other";  // One that the policy in force does not name.

void relabel(CallMetrics::ByLabel& counts, std::vector<std::string_view> labels) {
  labels.insert(labels.end(), {no_label, other_label});
  CallMetrics::ByLabel kept;
  for (const std::string_view label : labels) {
    kept.emplace(label, counts[std::string{label}]);
  }
  counts = std::move(kept);
}

void count_under(CallMetrics::ByLabel& counts, std::string_view label, CallResult result) {
  const auto found = counts.find(label.empty() ? no_label : label);
  ++(found != counts.end() ? found : counts.find(other_label))->second[static_cast<size_t>(result)];
}

// The policy's own, and the built-in ones of our countries.
std::vector<std::string_view> numbers_of(const Policy& policy) {
  std::vector<std::string_view> numbers{"112", "911"};
  for (const NumberEntry& entry : policy.numbers.entries()) {
    if (!entry.is_built_in || is_among(entry.country, policy.operators.ours().countries)) {
      std::ranges::transform(entry.dial, std::back_inserter(numbers), &DialString::view);
    }
  }
  return numbers;
}

template <class Named>
std::vector<std::string_view> names_in(const std::vector<Named>& all, std::vector<std::string_view> more = {}) {
  std::ranges::transform(all, std::back_inserter(more), [](const Named& each) { return each.name.view(); });
  return more;
}

}  // namespace

void CallMetrics::set_policy(const Policy& policy) {
  const std::lock_guard lock{mutex_};
  relabel(counts_.areas, names_in(policy.areas));
  relabel(counts_.numbers, numbers_of(policy));
  relabel(counts_.routes, names_in(policy.routes, {Route::digits}));
}

void CallMetrics::add(const CallRecord& record) {
  const Verdict& verdict = record.verdict;
  const CallResult result =
      result_of(record.outcome, record.status, verdict.action, verdict.doubt != Doubt::none, record.waited);
  const std::lock_guard lock{mutex_};
  count_under(counts_.areas, verdict.area.view(), result);
  count_under(counts_.numbers, record.details.dialled.view(), result);
  // A mark that was not applied has sent the call nowhere.
  count_under(counts_.routes, record.enforced ? verdict.reported_route() : "", result);
  if (record.waited && result != CallResult::unknown) {
    const double seconds = std::chrono::duration<double>{*record.waited}.count();
    Waits& waits = counts_.waits[static_cast<size_t>(result)];
    ++waits.buckets[std::ranges::lower_bound(wait_bounds, seconds) - wait_bounds.begin()];
    waits.seconds += seconds;
  }
}

CallMetrics::Counts CallMetrics::counts() const {
  const std::lock_guard lock{mutex_};
  return counts_;
}

}  // namespace sosgate
