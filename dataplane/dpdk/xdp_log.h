// Keeps the routine remarks of the libraries under AF_XDP off standard error, where they look like faults.
#pragma once

namespace sosgate {

// Call it after DPDK has loaded its drivers. Warnings still get through.
void quieten_xdp_libraries();

}  // namespace sosgate
