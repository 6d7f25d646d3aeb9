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
 public:
  void add(uint64_t key, const RegisterRequest& request) {
    all_[key % size] = {request, tag_of(key)};
    // Emergency ones are also kept apart, so that no storm of the others displaces them.
    if (request.emergency) {
      emergencies_[key % emergencies_size] = {request, tag_of(key)};
    }
  }

  // A look-up in two steps, between which its entry comes into the cache.
  struct Place {
    // Null if it has not been seen, or is forgotten.
    const RegisterRequest* request() const { return table.find(key); }

    const RegisterTransactions& table;
    uint64_t key;
  };
  Place place_of(uint64_t key) const {
    prefetch_line(&all_[key % size]);
    return {*this, key};
  }

 private:
  const RegisterRequest* find(uint64_t key) const {
    const Transaction* found = &all_[key % size];
    if (found->tag != tag_of(key)) {
      found = &emergencies_[key % emergencies_size];
    }
    return found->tag == tag_of(key) ? found : nullptr;
  }

  static constexpr size_t size = 65536;
  static constexpr size_t emergencies_size = 8192;
  struct Transaction : RegisterRequest {
    uint32_t tag;  // 0 if there is none.
  };
  static_assert(cache_line % sizeof(Transaction) == 0);

  static uint32_t tag_of(uint64_t key) { return static_cast<uint32_t>(key >> 32) | 1; }

  ZeroedArray<Transaction> all_{size, Paging::upfront};
  ZeroedArray<Transaction> emergencies_{emergencies_size, Paging::upfront};
};

}  // namespace sosgate
