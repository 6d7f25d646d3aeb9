// A kernel interface, made ready for DPDK's AF_XDP driver, with which the generator sends fastest.
#pragma once

#include "dataplane/dpdk/interface_claim.h"
#include "dataplane/dpdk/kernel_interface.h"
#include "dataplane/dpdk/port_spec.h"

namespace sosgate::bench {

// DPDK's driver would attach the same XDP program, libxdp's own, but in native mode only. It uses the one that it
// finds.
class AfXdpInterface {
 public:
  // Replaces a program that a killed process has left. Throws if the interface has any other, or takes none.
  explicit AfXdpInterface(const PortSpec& spec);
  AfXdpInterface(const AfXdpInterface&) = delete;
  ~AfXdpInterface();

  // All of them must be read. Throws if the driver cannot.
  static uint16_t queues_of(const PortSpec& spec);
  // The vdev to open.
  PortSpec vdev() const;

 private:
  void attach_program();

  PortSpec spec_;
  KernelInterface interface_;
  // The driver removes an interface's XDP program when it fails to open it, so a second generator is turned away first.
  InterfaceClaim claim_;
  int index_;
  bool was_promiscuous_;
  bool is_generic_ = false;
};

}  // namespace sosgate::bench
