// Limits the answers that are sent over UDP, so that forged requests cannot make sosgate a reflector.
#pragma once

#include <algorithm>

#include "classifier/base/address.h"
#include "classifier/base/time.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

// For one phone.
struct AnswerRate {
  uint32_t burst = 50;
  uint32_t per_second = 10;
};

class AnswerLimiter {
 public:
  // A forger can pose as any number of phones, and so can a NAT or a border controller.
  static constexpr uint32_t phones_per_address = 100;

  explicit AnswerLimiter(AnswerRate rate)
      : interval_(Duration{std::chrono::seconds{1}} / std::max(rate.per_second, 1U)), depth_(interval_ * rate.burst) {}

  // A phone is given by a hash.
  bool allow_phone(uint64_t phone, Time now) { return allow(phone, interval_, now); }
  bool allow_address(const Address& address, Time now) {
    return allow(address.hash(), interval_ / phones_per_address, now, cells);
  }

 private:
  static constexpr size_t cells = 65536;

  // A token bucket for each cell, kept as the time at which it is full again. Keys that share a cell share its limit;
  // that errs toward forwarding.
  bool allow(uint64_t key, Duration cost, Time now, size_t first_cell = 0) {
    Time& full_at = full_at_[first_cell + key % cells];
    const Time next = std::max(full_at, now) + cost;
    if (next - now > depth_) {
      return false;
    }
    full_at = next;
    return true;
  }

  Duration interval_;
  Duration depth_;
  ZeroedArray<Time> full_at_{2 * cells, Paging::upfront};
};

}  // namespace sosgate
