// What a start with these settings would open and take. The start and `sosgate doctor` both work from it, so they
// agree.
#pragma once

#include <string>
#include <vector>

#include "dataplane/common/settings.h"
#include "dataplane/dpdk/port_spec.h"

namespace sosgate {

struct StartPlan {
  // Throws PortRefusal if the ports do not go together. With no ports, it plans for two NICs.
  StartPlan(const Settings& given, std::vector<PortSpec> resolved);

  bool has(PortSpec::Kind kind) const;
  // Then no device reads the packet buffers, and no worker polls.
  bool has_only_kernel_ports() const;

  Settings settings;            // With the MTU of a kernel interface, if there is one.
  std::vector<PortSpec> ports;  // The access port first.
  size_t frames = 0;            // In the pool that all workers share.
  size_t large_frames = 0;
  size_t large_frame_size = 0;
  size_t packet_bytes = 0;  // What DPDK reserves. For a device it takes that from hugepages, if there are enough.
  size_t resident_packet_bytes = 0;  // What it uses of that on small pages.
  size_t other_bytes = 0;            // The tables, the program and its libraries.
  std::vector<PortWarning> warnings;

 private:
  void match_ports();
  void size_memory();
};

}  // namespace sosgate
