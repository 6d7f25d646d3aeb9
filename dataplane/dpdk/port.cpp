#include "dataplane/dpdk/port.h"

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_eth_ring.h>

#include <stdexcept>
#include <vector>

#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/xdp_log.h"

namespace sosgate {
namespace {

constexpr uint64_t checksum_offloads =
    RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM;

std::string_view advice_for(PortSpec::Kind kind) {
  switch (kind) {
    case PortSpec::Kind::pci:
      return "check that the IOMMU is on, that no other process has the device, and that its librte-net-* package is "
             "installed";
    case PortSpec::Kind::kernel:
      return "check that no other process or XDP program is using the interface, and that librte-net-af-xdp23 is "
             "installed";
    default:
      return "check the vdev's name and arguments, and that its librte-net-* package is installed";
  }
}

}  // namespace

Port::Port(const PortSpec& spec) : spec_(spec) {
  if (spec.kind == PortSpec::Kind::kernel) {
    claim_.emplace(spec.text);
    quieten_xdp_libraries();
  }
  if (spec.kind != PortSpec::Kind::pci) {
    check(rte_eal_hotplug_add("vdev", spec.device.c_str(), spec.arguments.c_str()), "probe");
  }
  check(rte_eth_dev_get_port_by_name(spec.device.c_str(), &id_), "probe");
}

Port::Port(const std::string& name, std::span<rte_ring* const> receive, std::span<rte_ring* const> send)
    : spec_{.text = name} {
  const int id = rte_eth_from_rings(unique_name("mem").c_str(), receive.data(), receive.size(), send.data(),
                                    send.size(), rte_socket_id());
  check(id < 0 ? -rte_errno : 0, "probe");
  id_ = static_cast<uint16_t>(id);
}

Port::~Port() {
  rte_eth_dev_info info{};
  rte_eth_dev_info_get(id_, &info);
  if (queues_ != 0) {
    rte_eth_dev_stop(id_);
  }
  rte_eth_dev_close(id_);
  if (spec_.kind != PortSpec::Kind::pci && info.device != nullptr) {
    rte_dev_remove(info.device);
  }
}

void Port::check(int result, std::string_view step) const {
  if (result < 0) {
    throw std::runtime_error(fmt::format("cannot open port {}: {} failed ({}); {}", spec_.text, step,
                                         rte_strerror(-result), advice_for(spec_.kind)));
  }
}

void Port::start(uint16_t queues, uint16_t mtu, std::span<FramePool* const> pools) {
  rte_eth_dev_info info{};
  check(rte_eth_dev_info_get(id_, &info), "query");
  if (const uint16_t most = std::min(info.max_rx_queues, info.max_tx_queues); queues > most) {
    throw std::runtime_error(
        fmt::format("port {} has {} queues, too few for {} workers; use fewer workers", spec_.text, most, queues));
  }

  rte_eth_conf config{};
  config.rxmode.mtu = spec_.kind == PortSpec::Kind::kernel ? 0 : mtu;
  config.rxmode.offloads = info.rx_offload_capa & (RTE_ETH_RX_OFFLOAD_UDP_CKSUM | RTE_ETH_RX_OFFLOAD_TCP_CKSUM);
  computes_checksums_ = (info.tx_offload_capa & checksum_offloads) == checksum_offloads;
  config.txmode.offloads = computes_checksums_ ? checksum_offloads : 0;

  // Addresses only: fragments have no ports, and must reach their flow's worker.
  std::vector<uint8_t> key = symmetric_key(info.hash_key_size);
  const uint64_t on_addresses = info.flow_type_rss_offloads & RTE_ETH_RSS_IP;
  const bool uses_rss = queues > 1 && on_addresses != 0;
  if (uses_rss) {
    config.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    config.rx_adv_conf.rss_conf = {key.data(), static_cast<uint8_t>(key.size()), on_addresses};
  } else if (queues > 1 && spec_.kind == PortSpec::Kind::pci) {
    throw std::runtime_error(fmt::format("port {} cannot spread flows by address; use one worker", spec_.text));
  }
  check(rte_eth_dev_configure(id_, queues, queues, &config), "configuration");

  uint16_t receive_size = ring_size;
  uint16_t send_size = ring_size;
  check(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_size, &send_size), "configuration");
  for (uint16_t queue = 0; queue < queues; ++queue) {
    rte_mempool* pool = pools[queue % pools.size()]->get();
    check(rte_eth_rx_queue_setup(id_, queue, receive_size, numa_node(), nullptr, pool), "queue set-up");
    check(rte_eth_tx_queue_setup(id_, queue, send_size, numa_node(), nullptr), "queue set-up");
  }
  check(rte_eth_dev_start(id_), "start");
  queues_ = queues;
  if (!claim_ || !claim_->is_promiscuous()) {
    const int result = rte_eth_promiscuous_enable(id_);
    check(result == -ENOTSUP ? 0 : result, "promiscuous mode");
  }
  if (uses_rss) {
    spread_queues(info);
  }
}

// The two ports must map a hash to the same queue, whatever their drivers' defaults and table sizes.
void Port::spread_queues(const rte_eth_dev_info& info) {
  std::vector<rte_eth_rss_reta_entry64> table((info.reta_size + RTE_ETH_RETA_GROUP_SIZE - 1) / RTE_ETH_RETA_GROUP_SIZE);
  for (rte_eth_rss_reta_entry64& group : table) {
    group.mask = UINT64_MAX;
    for (size_t at = 0; at < RTE_ETH_RETA_GROUP_SIZE; ++at) {
      group.reta[at] = static_cast<uint16_t>(at % queues_);
    }
  }
  if (const int result = table.empty() ? 0 : rte_eth_dev_rss_reta_update(id_, table.data(), info.reta_size);
      result != -ENOTSUP) {
    check(result, "RSS set-up");
  }
}

PortStatus Port::status() const {
  rte_eth_stats stats{};
  rte_eth_stats_get(id_, &stats);
  rte_eth_link link{};
  rte_eth_link_get_nowait(id_, &link);
  return {spec_.text,   link.link_status == RTE_ETH_LINK_UP, stats.ipackets, stats.opackets, stats.ibytes,
          stats.obytes, stats.imissed + stats.rx_nombuf,     stats.ierrors,  stats.oerrors};
}

}  // namespace sosgate
