#include "dataplane/kernel/connection_guard.h"

#include <algorithm>
#include <cstring>

#include "dataplane/kernel/heartbeat.h"

namespace sosgate {
namespace {

uint64_t fingerprint_of(const ConnectionGuard::Ends& ends) {
  BypassFlow flow{};
  for (size_t end = 0; end < 2; ++end) {
    std::memcpy(flow.addresses[end], ends[end].address.octets().data(), sizeof flow.addresses[end]);
    flow.ports[end] = __builtin_bswap16(ends[end].port);
  }
  return bypass_fingerprint(&flow);
}

bool awaits_reset(__u64& entry) {
  return (shared_word(entry).load() & (bypass_out_of_step | bypass_ended)) == bypass_out_of_step;
}

}  // namespace

__u64* ConnectionGuard::find(uint64_t fingerprint) const {
  for (uint32_t probe = 0; probe < bypass_connection_probes; ++probe) {
    __u64& entry = state_->connections[bypass_slot(fingerprint, probe)];
    if ((shared_word(entry).load() & ~uint64_t{bypass_flags}) == fingerprint) {
      return &entry;
    }
  }
  return nullptr;
}

__u64* ConnectionGuard::find_or_add(uint64_t fingerprint) const {
  __u64* entry = find(fingerprint);
  for (uint32_t probe = 0; entry == nullptr && probe < bypass_connection_probes; ++probe) {
    __u64& each = state_->connections[bypass_slot(fingerprint, probe)];
    __u64 free = 0;
    entry = shared_word(each).compare_exchange_strong(free, fingerprint) ? &each : nullptr;
  }
  return entry;
}

bool ConnectionGuard::set_out_of_step(const Ends& ends, bool is_out_of_step) const {
  const uint64_t fingerprint = fingerprint_of(ends);
  __u64* entry = find_or_add(fingerprint);
  if (entry == nullptr) {
    return false;
  }
  __u64 before = shared_word(*entry).load();
  if ((before & bypass_ended) == 0) {
    shared_word(*entry).compare_exchange_strong(before, fingerprint | (is_out_of_step ? bypass_out_of_step : 0));
  }
  return true;
}

void ConnectionGuard::erase(const Ends& ends) const {
  if (__u64* entry = find(fingerprint_of(ends))) {
    shared_word(*entry).store(0);
  }
}

bool ConnectionGuard::has_ended(const Ends& ends) const {
  __u64* entry = find(fingerprint_of(ends));
  return entry != nullptr && (shared_word(*entry).load() & bypass_ended) != 0;
}

size_t ConnectionGuard::take_unknown(ConnectionGuard earlier) const {
  size_t count = 0;
  for (__u64& each : earlier.state_->connections) {
    const uint64_t fingerprint = shared_word(each).load() & ~uint64_t{bypass_flags};
    if (__u64* entry = awaits_reset(each) && find(fingerprint) == nullptr ? find_or_add(fingerprint) : nullptr) {
      shared_word(*entry).store(fingerprint | bypass_out_of_step | bypass_unknown);
      state_->has_unknown = 1;
      ++count;
    }
  }
  return count;
}

size_t ConnectionGuard::count_out_of_step() const { return std::ranges::count_if(state_->connections, awaits_reset); }

}  // namespace sosgate
