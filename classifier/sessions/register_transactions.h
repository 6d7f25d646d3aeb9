// One worker's last REGISTER requests, by which it reads their responses. A response takes its request's path, so one
// worker sees both. A storm overwrites entries, and those registrations are then learnt from the 2xx alone.
#pragma once

#include "classifier/base/prefetch.h"
#include "classifier/base/zeroed_array.h"
#include "classifier/sessions/register_messages.h"

namespace sosgate {

class RegisterTransactions {
 public:
  // `call_key` is that of the address and the Call-ID.
  static uint64_t key_of(uint64_t call_key, std::string_view cseq) {
    return hash_words(call_key, sip::split_cseq(cseq).number);
  }

  void prefetch(uint64_t key) const { prefetch_line(&all_[key % size]); }

  void add(uint64_t key, const RegisterRequest& request) {
    // Emergency ones are also kept apart, so that no storm of the others displaces them.
    if (request.emergency) {
      emergencies_[key % emergencies_size] = {request, tag_of(key)};
    }
    // It goes into the table next time, when its line has arrived.
    write_latest();
    latest_ = {request, tag_of(key)};
    latest_place_ = key % size;
    prefetch(key);
  }

  // Null if the request has not been seen, or is forgotten.
  const RegisterRequest* find(uint64_t key) {
    write_latest();
    const Transaction* found = &all_[key % size];
    if (found->tag != tag_of(key)) [[unlikely]] {
      found = &emergencies_[key % emergencies_size];
    }
    return found->tag == tag_of(key) ? found : nullptr;
  }

 private:
  static constexpr size_t size = 65536;
  static constexpr size_t emergencies_size = 8192;
  struct Transaction : RegisterRequest {
    uint32_t tag;  // 0 if there is none.
  };
  static_assert(cache_line % sizeof(Transaction) == 0);

  static uint32_t tag_of(uint64_t key) { return static_cast<uint32_t>(key >> 32) | 1; }
  void write_latest() { all_[latest_place_] = latest_; }

  ZeroedArray<Transaction> all_{size, Paging::upfront};
  ZeroedArray<Transaction> emergencies_{emergencies_size, Paging::upfront};
  Transaction latest_{};
  size_t latest_place_ = 0;
};

}  // namespace sosgate
