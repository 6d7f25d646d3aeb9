// Follows REGISTER transactions: marks or refuses emergency ones, and learns from the core's 2xx (TS 24.229 5.2.2).
#pragma once

#include "classifier/sessions/actions.h"
#include "classifier/sessions/inspection.h"
#include "classifier/sessions/register_transactions.h"

namespace sosgate {

class RegistrationTracker {
 public:
  RegistrationTracker(InspectorContext& context, RefusalSender& refusals) : context_(context), refusals_(refusals) {}

  void on_request(const RxMessage& rx);
  void on_success(const RxMessage& rx);
  // Brings the REGISTER into the cache that a coming 2xx answers.
  void expect_success(const MessageStart& response, uint64_t hop_hash) const;

  // Normal registrations wait for this, so that the table's cache misses overlap. It must come before any look-up.
  void store_pending() {
    if (pending_count_ != 0) {
      store_all();
    }
  }

 private:
  void on_emergency_request(const RxMessage& rx, const Location& location);
  void store_all();

  InspectorContext& context_;
  RefusalSender& refusals_;
  RegisterTransactions transactions_;
  std::array<Registration, 16> pending_;
  size_t pending_count_ = 0;
};

}  // namespace sosgate
