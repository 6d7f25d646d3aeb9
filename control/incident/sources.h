// Reads the files of a report: audit logs and captures, compressed or not, in any order.
#pragma once

#include <memory>

#include "control/incident/attempt.h"

namespace sosgate::incident {

// Captures are judged by the policy, or without one as `survey` judges them. Returns a warning for each file that
// could not be read whole. Throws, with a file's name and the cause, if one cannot be opened or none can be read.
std::vector<std::string> read_sources(const std::vector<std::string>& paths,
                                      const std::shared_ptr<const Policy>& policy, Attempts& attempts);

}  // namespace sosgate::incident
