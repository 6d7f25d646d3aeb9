// What the gate wants of a message, judging by its first bytes.
#pragma once

#include "classifier/policy/policy.h"
#include "classifier/sip/start_line.h"

namespace sosgate {

enum class Need : uint8_t {
  not_sip,
  nothing,
  read,  // A copy of the whole message. The original may leave.
  more,  // Too few bytes to tell.
  hold,  // The whole message, before any of it leaves.
};

// The part of the first look that asks no table. A REGISTER gives `more`, because it takes its Contact to tell.
Need need_by_text(std::string_view text, const sip::StartLine& start, bool from_access, const Policy& policy);

}  // namespace sosgate
