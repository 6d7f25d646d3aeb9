// Which calls are one person's. To join two people would take one of them off the list, so doubt keeps them apart.
#pragma once

#include <span>

#include "control/incident/attempt.h"

namespace sosgate::incident {

using Calls = std::span<const Attempt* const>;

class Callers {
 public:
  // `calls` is in the order of time.
  Callers(const std::vector<Attempt*>& calls, TextPool& texts);
  Callers(const Callers&) = delete;

  // Each caller's calls, in the order of time.
  const std::vector<Calls>& all() const { return callers_; }

 private:
  std::vector<const Attempt*> by_caller_;
  std::vector<Calls> callers_;
};

// What a user calls a caller: a number, an IMSI or an IMEI in any spelling, a URI, a pseudonym or a Call-ID.
class CallerName {
 public:
  explicit CallerName(std::string_view text);

  bool is_of(const Attempt& call) const;

 private:
  std::string_view text_;
  std::string imei_;
  std::vector<std::string> users_;
  std::string national_;  // A number that may lack its country code.
};

}  // namespace sosgate::incident
