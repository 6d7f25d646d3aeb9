#include "dataplane/dpdk/port_spec.h"

#include <fmt/core.h>
#include <rte_pci.h>

#include <array>
#include <filesystem>
#include <fstream>

#include "dataplane/dpdk/installed_drivers.h"
#include "dataplane/dpdk/kernel_interface.h"

namespace sosgate {
namespace {

std::filesystem::path pci_folder(const PortSpec& spec, const std::string& root) {
  return root + "/sys/bus/pci/devices/" + spec.device;
}

void resolve_pci(PortSpec& spec, const rte_pci_addr& address, const std::string& root) {
  std::array<char, 32> name{};
  rte_pci_device_name(&address, name.data(), name.size());
  spec.kind = PortSpec::Kind::pci;
  spec.device = name.data();
  std::error_code ignored;
  if (!std::filesystem::exists(pci_folder(spec, root), ignored)) {
    throw PortRefusal(spec.text, "there is no such PCI device", "dpdk-devbind.py --status lists them");
  }
}

void resolve_kernel(PortSpec& spec, const KernelInterface& interface) {
  if (interface.index() == 0) {
    throw PortRefusal(spec.text, "there is no such interface",
                      "give a name from `ip link`, a PCI address, or a DPDK vdev (net_...)");
  }
  if (!interface.is_ethernet() && !interface.is_loopback()) {
    throw PortRefusal(spec.text, "it carries no Ethernet frames",
                      "give an Ethernet interface, or one that is stacked on it");
  }
  spec.kind = PortSpec::Kind::kernel;
  spec.device = interface.name();
  spec.mtu = interface.mtu();
}

// A package for one card is named after its serial number.
bool has_ice_package(const std::string& root) {
  std::error_code ignored;
  for (const char* folder : {"/lib/firmware/intel/ice/ddp", "/lib/firmware/updates/intel/ice/ddp"}) {
    for (const auto& file : std::filesystem::directory_iterator{root + folder, ignored}) {
      const std::string name = file.path().filename();
      constexpr size_t serial_at = 4;
      if (name.starts_with("ice.pkg") || (name.starts_with("ice-") && name.find(".pkg") == serial_at + 16)) {
        return true;
      }
    }
  }
  return false;
}

void check_pci_driver(const PortSpec& spec, const std::string& root) {
  unsigned vendor = 0;
  unsigned device = 0;
  if (!(std::ifstream{pci_folder(spec, root) / "vendor"} >> std::hex >> vendor) ||
      !(std::ifstream{pci_folder(spec, root) / "device"} >> std::hex >> device)) {
    return;
  }
  const std::optional<std::string> driver = InstalledDrivers{root}.for_pci(vendor, device);
  if (!driver) {
    throw PortRefusal(spec.text, fmt::format("no DPDK driver for device {:04x}:{:04x} is installed", vendor, device),
                      "install its librte-net-* package; apt-cache search librte-net lists them");
  }
  if (driver->starts_with("net_ice") && spec.arguments.find("safe-mode-support=1") == std::string::npos &&
      spec.arguments.find("ddp_pkg_file=") == std::string::npos && !has_ice_package(root)) {
    throw PortRefusal(spec.text, "the ice driver needs its DDP package, /lib/firmware/intel/ice/ddp/ice.pkg",
                      "install firmware-intel-misc (on Debian 12, firmware-misc-nonfree), or Intel's file");
  }
}

}  // namespace

PortSpec PortSpec::resolve(const std::string& text, const std::string& root) {
  const size_t comma = std::min(text.find(','), text.size());
  PortSpec spec{Kind::vdev, text, text.substr(0, comma), text.substr(std::min(comma + 1, text.size()))};
  const KernelInterface interface{text};
  if (rte_pci_addr address{}; rte_pci_addr_parse(spec.device.c_str(), &address) == 0) {
    resolve_pci(spec, address, root);
  } else if (interface.index() != 0 || (!text.starts_with("net_") && !text.starts_with("eth_"))) {
    resolve_kernel(spec, interface);
  }
  return spec;
}

void PortSpec::check_driver(const std::string& root) const {
  if (kind == Kind::pci) {
    check_pci_driver(*this, root);
  } else if (kind == Kind::vdev && !InstalledDrivers{root}.for_vdev(device)) {
    throw PortRefusal(text, "no DPDK driver for it is installed",
                      "check the vdev's name, and install its librte-net-* package");
  }
}

void PortSpec::check_binding(const std::string& root) const {
  const std::string driver = kernel_driver(root);
  // Mellanox's ports stay with their kernel driver.
  if (kind == Kind::pci && driver != "vfio-pci" && driver != "igb_uio" && driver != "uio_pci_generic" &&
      !driver.starts_with("mlx")) {
    throw PortRefusal(text, "it is bound to " + (driver.empty() ? "no driver" : driver),
                      "run: modprobe vfio-pci && dpdk-devbind.py --bind=vfio-pci " + device);
  }
}

std::string PortSpec::kernel_driver(const std::string& root) const {
  std::error_code ignored;
  return std::filesystem::read_symlink(pci_folder(*this, root) / "driver", ignored).filename();
}

}  // namespace sosgate
