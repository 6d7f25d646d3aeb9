#include "dataplane/dpdk/device_watch.h"

#include <array>
#include <thread>

namespace sosgate {
namespace {

// A virtual function gets the first when its physical function is reset. bnxt recovers by itself, or sends the last.
constexpr std::array fatal_port_events{RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV, RTE_ETH_EVENT_RECOVERY_FAILED};

}  // namespace

DeviceWatch::DeviceWatch(uint16_t port, std::string device) : port_(port), device_(std::move(device)) {
  for (const rte_eth_event_type event : fatal_port_events) {
    rte_eth_dev_callback_register(port_, event, on_port_event, this);
  }
  // VFIO asks for the device back when it is unplugged or unbound, whatever the driver.
  rte_dev_event_callback_register(device_.c_str(), on_bus_event, this);
}

// A callback cannot be taken away while it runs.
DeviceWatch::~DeviceWatch() {
  for (const rte_eth_event_type event : fatal_port_events) {
    while (rte_eth_dev_callback_unregister(port_, event, on_port_event, this) == -EAGAIN) {
      std::this_thread::yield();
    }
  }
  while (rte_dev_event_callback_unregister(device_.c_str(), on_bus_event, this) == -EAGAIN) {
    std::this_thread::yield();
  }
}

int DeviceWatch::on_port_event(uint16_t /*port*/, rte_eth_event_type event, void* watch, void* /*detail*/) {
  static_cast<DeviceWatch*>(watch)->fate_ = event == RTE_ETH_EVENT_INTR_RMV ? removed : "was reset";
  return 0;
}

void DeviceWatch::on_bus_event(const char* /*device*/, rte_dev_event_type event, void* watch) {
  if (event == RTE_DEV_EVENT_REMOVE) {
    static_cast<DeviceWatch*>(watch)->fate_ = removed;
  }
}

}  // namespace sosgate
