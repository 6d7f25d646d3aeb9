// One worker's way into the table of registrations. Normal ones wait to be stored several at a time, so that their
// cache misses overlap. The worker itself never notices; to the others they come up to a millisecond late.
#pragma once

#include "classifier/base/counters.h"
#include "classifier/base/short_cuts.h"
#include "classifier/tables/registrations.h"

namespace sosgate {

class WorkerRegistrations {
 public:
  WorkerRegistrations(Registrations& table, Counters& counters, ShortCuts short_cuts)
      : table_(table), counters_(counters), most_waiting_(short_cuts == ShortCuts::on ? waiting_.size() : 1) {}

  void store(const Registration& registration) {
    waiting_[count_++] = registration;
    if (count_ == most_waiting_ || registration.emergency) {
      flush();
    }
  }

  // With all that has been stored.
  Registrations& table() {
    flush();
    return table_;
  }

  void flush() {
    if (count_ == 0) {
      return;
    }
    const std::span batch{waiting_.data(), std::exchange(count_, 0)};
    table_.prefetch(batch);
    for (Registration& each : batch) {
      const Stored stored = table_.store(each);
      counters_.add(stored == Stored::yes    ? Counter::registrations_learnt
                    : stored == Stored::busy ? Counter::state_busy
                                             : Counter::registration_table_full);
    }
  }

 private:
  Registrations& table_;
  Counters& counters_;
  std::array<Registration, 16> waiting_;
  size_t most_waiting_;
  size_t count_ = 0;
};

}  // namespace sosgate
