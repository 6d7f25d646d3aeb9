// The hosts behind the P-CSCF, and the trunks between them. Each address family has two P-CSCFs, two S-CSCFs and an
// I-CSCF. A phone keeps to one P-CSCF and one S-CSCF of its own family.
#pragma once

#include "bench/traffic/population.h"
#include "classifier/sessions/transport.h"

namespace sosgate::bench {

// Whoever sends the requests opens the TCP connection, so each kind has a trunk of its own.
enum class Leg : uint8_t { originating, terminating, registering };

struct Trunk {
  static constexpr size_t count = 20;

  static size_t index_for(const Population& population, uint32_t phone, Leg leg);
  // With a proxy as the device, every host of the core is the hop behind that proxy.
  static Trunk at(size_t index, bool is_proxied);

  const Endpoint& end(Side side) const { return side == Side::access ? pcscf : core; }

  Endpoint pcscf;  // The ports on which they listen.
  Endpoint core;
  Side opener = Side::access;
  size_t first_of_hosts = 0;  // The lowest index among the trunks between these two addresses.
};

// Whether it is the address of one of those P-CSCFs.
bool is_pcscf(const Address& address);

}  // namespace sosgate::bench
