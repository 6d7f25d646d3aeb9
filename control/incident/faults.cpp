#include "control/incident/faults.h"

#include <map>

namespace sosgate::incident {

// A CUSUM chart, in which one failure weighs as much as four answered calls. A fault runs from where the sum leaves 0
// to its peak, if that is worth three failures. It is over once the sum has fallen by as much.
void find_faults(Calls calls, const std::string& place, std::vector<Fault>& faults) {
  constexpr int64_t failure_weight = 4;
  constexpr int64_t threshold = 3 * failure_weight;
  Fault running;
  Fault at_peak;
  int64_t sum = 0;
  int64_t peak = 0;
  const auto close = [&] {
    if (peak >= threshold) {
      faults.push_back(at_peak);
      faults.back().places = {place};
    }
    sum = peak = 0;
  };
  for (const Attempt* call : calls) {
    if (is_failure(call->result())) {
      running = sum == 0 ? Fault{.began = call->time} : running;
      running.last_failure = call->time;
      ++running.failed;
      if ((sum += failure_weight) >= peak) {
        peak = sum;
        at_peak = running;
      }
    } else if (call->is_answered() && sum != 0) {
      ++running.answered;
      at_peak.ended = at_peak.ended.value_or(call->time);
      if (--sum == 0 || peak - sum >= threshold) {
        close();
      }
    }
  }
  close();
}

std::vector<Fault> without_repeats(std::vector<Fault> faults) {
  std::map<std::tuple<Time, Time, uint64_t>, Fault> best;
  for (Fault& each : faults) {
    const auto [found, is_new] = best.try_emplace({each.began, each.last_failure, each.failed}, each);
    if (Fault& known = found->second; each.answered < known.answered) {
      known = std::move(each);
    } else if (!is_new && each.answered == known.answered && each.ended == known.ended) {
      known.places.push_back(each.places.front());
    }
  }
  faults.clear();
  for (auto& [key, fault] : best) {
    faults.push_back(std::move(fault));
  }
  return faults;
}

}  // namespace sosgate::incident
