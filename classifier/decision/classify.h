// One message in, a verdict and the message to send out. It knows no registrations and no calls.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "classifier/decision/decide.h"

namespace sosgate {

struct Classification {
  Verdict verdict;
  std::optional<sip::ReadError> error;
  std::string_view method;   // These two point into the input.
  std::string_view call_id;  //
  std::string message;       // The 380, the marked request, or the input.
};

Classification classify(std::string_view text, const Policy& policy, const Learnt& learnt = {});

}  // namespace sosgate
