// Tells the BPF program which TCP connections it must not forward untranslated. It is a view of the shared array, which
// all threads use without locks.
#pragma once

#include <array>
#include <cstddef>

#include "classifier/base/address.h"
#include "dataplane/kernel/bypass_state.h"

namespace sosgate {

class ConnectionGuard {
 public:
  using Ends = std::array<Endpoint, 2>;

  explicit ConnectionGuard(BypassState& state) : state_(&state) {}

  // False if the connection has no entry, and there is no room for one. One that has ended stays so until it is erased.
  bool set_out_of_step(const Ends& ends, bool is_out_of_step) const;
  void erase(const Ends& ends) const;

  // Has the program reset the connections that `earlier` has as out of step and this one lacks. Returns their number.
  size_t take_unknown(ConnectionGuard earlier) const;

  // Whether the program has reset it, or has seen another connection take its ports.
  bool has_ended(const Ends& ends) const;
  // Those that the program has yet to reset. It reads the whole table.
  size_t count_out_of_step() const;

 private:
  __u64* find(uint64_t fingerprint) const;
  __u64* find_or_add(uint64_t fingerprint) const;

  BypassState* state_;
};

}  // namespace sosgate
