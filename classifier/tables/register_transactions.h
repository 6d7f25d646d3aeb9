// One worker's last REGISTER requests, by which it reads their responses. A response takes its request's path, so one
// worker sees both. A storm overwrites entries, and those registrations are then learnt from the 2xx alone.
#pragma once

#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"
#include "classifier/tables/registration.h"

namespace sosgate {

// What a REGISTER says that its response may not repeat.
struct RegisterRequest {
  ContactUri contact;  // Not known for "*".
  Fingerprint instance;
  Location location;
  uint32_t seconds : 30;  // Asked for.
  bool is_query : 1;      // It has no Contact, and only asks for the list.
  bool emergency : 1;
};

class RegisterTransactions {
  struct Transaction : RegisterRequest {
    uint32_t tag;  // 0 if there is none.
  };
  static_assert(cache_line % sizeof(Transaction) == 0);

 public:
  // Where one transaction is kept. Its entry comes into the cache while the message is read.
  class Place {
   public:
    Place(RegisterTransactions& table, uint64_t key)
        : usual_(table.all_[key % size]),
          emergency_(table.emergencies_[key % emergencies_size]),
          tag_(static_cast<uint32_t>(key >> 32) | 1) {
      prefetch_line(&usual_);
    }

    void store(const RegisterRequest& request) {
      usual_ = {request, tag_};
      // Emergency ones are also kept apart, so that no storm of the others displaces them.
      if (request.emergency) {
        emergency_ = usual_;
      }
    }
    // Null if it has not been seen, or is forgotten.
    const RegisterRequest* request() const {
      return usual_.tag == tag_ ? &usual_ : emergency_.tag == tag_ ? &emergency_ : nullptr;
    }

   private:
    Transaction& usual_;
    Transaction& emergency_;
    uint32_t tag_;
  };

 private:
  static constexpr size_t size = 65536;
  static constexpr size_t emergencies_size = 8192;
  ZeroedArray<Transaction> all_{size, Paging::upfront};
  ZeroedArray<Transaction> emergencies_{emergencies_size, Paging::upfront};
};

}  // namespace sosgate
