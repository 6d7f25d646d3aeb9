// Works out what a port argument names, before DPDK starts, so that a mistake gets a message that says what to do.
#pragma once

#include <cstdint>
#include <string>

#include "dataplane/dpdk/spreading.h"

namespace sosgate {

struct PortSpec {
  enum class Kind : uint8_t { pci, kernel, vdev };

  // Throws if the port cannot be opened as things stand.
  static PortSpec resolve(const std::string& text);

  Kind kind = Kind::vdev;
  std::string text;       // As the user wrote it.
  std::string device;     // DPDK's name for it.
  std::string arguments;  // For the driver.
  uint16_t queues = 0;    // A kernel interface's, which must all be read. Otherwise 0.
  uint16_t mtu = 0;       // A kernel interface's. Otherwise 0.
  Spreading spreading;    // A kernel interface's.
};

}  // namespace sosgate
