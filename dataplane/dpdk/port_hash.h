// Asks a port to bring each frame to the worker that owns its flow. Where it does not, the workers hand frames over.
#pragma once

#include <rte_ethdev.h>

#include <vector>

namespace sosgate {

// The hash types to configure the port with. 0 if it has none that is of use.
uint64_t hash_types_for(const rte_eth_dev_info& info);

// For a started port: sets its table, and what its driver needs besides. False if it refuses some of that.
bool steer_to_owners(uint16_t port, const rte_eth_dev_info& info, uint16_t workers);

}  // namespace sosgate
