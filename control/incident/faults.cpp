#include "control/incident/faults.h"

#include <map>

namespace sosgate::incident {

// A CUSUM chart. A fault runs from where the weight leaves 0 to its peak, if that is worth three failures. It is over
// once the weight has fallen by as much.
void find_faults(Calls calls, const std::string& place, std::vector<Fault>& faults) {
  constexpr int64_t threshold = 3 * Fault::failure_weight;
  Fault running;
  Fault at_peak;
  const auto close = [&] {
    if (at_peak.weight() >= threshold) {
      faults.emplace_back(at_peak).places = {place};
    }
    running = at_peak = {};
  };
  for (const Attempt* call : calls) {
    if (is_failure(call->result())) {
      running.began = running.failed++ == 0 ? call->time : running.began;
      running.last_failure = call->time;
      at_peak = running.weight() >= at_peak.weight() ? running : at_peak;
    } else if (call->is_answered() && running.failed != 0) {
      ++running.answered;
      at_peak.ended = at_peak.ended.value_or(call->time);
      if (running.weight() == 0 || at_peak.weight() - running.weight() >= threshold) {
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
