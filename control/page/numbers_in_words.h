// Counts and times as reports write them for people.
#pragma once

#include <fmt/chrono.h>

#include <string>

#include "classifier/base/time.h"

namespace sosgate {

// "1,234".
inline std::string with_commas(uint64_t number) {
  return number < 1000 ? std::to_string(number) : fmt::format("{},{:03}", with_commas(number / 1000), number % 1000);
}

// "1 call", "2 calls".
inline std::string counted(uint64_t number, std::string_view noun) {
  return fmt::format("{} {}{}", with_commas(number), noun, number == 1 ? "" : "s");
}

// "2027-01-15 08:00:00", in UTC.
inline std::string date_and_time(Time time) {
  return fmt::format("{:%F %T}", fmt::gmtime(static_cast<std::time_t>(to_seconds(time))));
}

}  // namespace sosgate
