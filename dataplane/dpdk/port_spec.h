// Works out what a port argument names, before DPDK starts, so that a mistake gets a message that says what to do.
#pragma once

#include <cstdint>
#include <string>

#include "dataplane/dpdk/port_refusal.h"

namespace sosgate {

struct PortSpec {
  enum class Kind : uint8_t { pci, kernel, vdev };

  // These three throw PortRefusal if the port cannot be opened as things stand. `root` is where sys/ is, or empty.
  static PortSpec resolve(const std::string& text, const std::string& root);
  void check_binding(const std::string& root) const;
  // For DPDK's driver and the files that it needs. This reads all drivers, so a start asks only after a failure.
  void check_driver(const std::string& root) const;

  // What a PCI device is bound to, or nothing.
  std::string kernel_driver(const std::string& root) const;
  bool is_af_xdp() const { return kind == Kind::vdev && device.starts_with("net_af_xdp"); }

  Kind kind = Kind::vdev;
  std::string text;       // As the user wrote it.
  std::string device;     // DPDK's name for it, or a kernel interface's own.
  std::string arguments;  // For the driver.
  uint16_t mtu = 0;       // A kernel interface's. Otherwise 0.
};

}  // namespace sosgate
