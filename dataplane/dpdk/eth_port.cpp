#include "dataplane/dpdk/eth_port.h"

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_eth_ring.h>

#include "dataplane/common/flow_owners.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/port_hash.h"

namespace sosgate {
namespace {

constexpr uint64_t checksum_offloads =
    RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
// What a buffer must take besides the MTU: the header, two tags, the CRC, and a header of virtio's.
constexpr size_t most_around_mtu = 64;

constexpr uint16_t send_ring_size = 1024;

}  // namespace

EthPort::EthPort(const PortSpec& spec) : Port(spec) {
  int result =
      spec.kind != PortSpec::Kind::pci ? rte_eal_hotplug_add("vdev", spec.device.c_str(), spec.arguments.c_str()) : 0;
  result = result < 0 ? result : rte_eth_dev_get_port_by_name(spec.device.c_str(), &id_);
  if (result < 0) {
    spec.check_driver("");
  }
  check(result, "probe");
  check(rte_eth_dev_info_get(id_, &info_), "query");
  watch_.emplace(id_, spec.device);
}

EthPort::EthPort(const std::string& name, std::span<rte_ring* const> receive, std::span<rte_ring* const> send)
    : Port({.text = name}) {
  const int id = rte_eth_from_rings(unique_name("mem").c_str(), receive.data(), receive.size(), send.data(),
                                    send.size(), rte_socket_id());
  check(id < 0 ? -rte_errno : 0, "probe");
  id_ = static_cast<uint16_t>(id);
  check(rte_eth_dev_info_get(id_, &info_), "query");
}

EthPort::~EthPort() {
  watch_.reset();
  if (is_held_down()) {
    rte_eth_dev_set_link_up(id_);
  }
  if (is_started_) {
    rte_eth_dev_stop(id_);
  }
  rte_eth_dev_close(id_);
  if (spec().kind != PortSpec::Kind::pci && info_.device != nullptr) {
    rte_dev_remove(info_.device);
  }
}

void EthPort::check(int result, std::string_view step) const {
  if (result < 0) {
    throw PortRefusal(
        spec().text, fmt::format("{} failed ({})", step, rte_strerror(-result)),
        spec().kind == PortSpec::Kind::pci
            ? "check that the IOMMU is on and that no other process has the device; the driver's own message is above"
            : "check the vdev's name and arguments");
  }
}

void EthPort::warn(const std::string& text) { warnings_.push_back(fmt::format("port {} {}", spec().text, text)); }

// TAP's driver does it in software, and in DPDK 24.11 takes the headers off a frame that it then fails to send.
bool EthPort::computes_checksums() const {
  return (info_.tx_offload_capa & checksum_offloads) == checksum_offloads && driver() != "net_tap";
}

// As rte_eth_dev_configure works it out.
uint16_t EthPort::max_mtu() const {
  constexpr size_t usual_overhead = RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
  constexpr size_t with_two_tags = usual_overhead + 2 * RTE_VLAN_HLEN;
  return static_cast<uint16_t>(
      std::min<size_t>({info_.max_mtu, info_.max_rx_pktlen - usual_overhead, max_frame_size - with_two_tags}));
}

void EthPort::start(uint16_t workers, uint16_t mtu, FramePool& pool, FramePool* /*large_pool*/) {
  queues_ = workers;
  if (const uint16_t most = std::min(info_.max_rx_queues, info_.max_tx_queues); queues_ > most) {
    throw PortRefusal(spec().text,
                      fmt::format("it has {} queues, and each of {} workers needs one to send", most, workers),
                      "use fewer workers");
  }
  if (spec().is_af_xdp()) {
    check(start_with(0, 0, pool), "start");
    largest_frame_ = pool.frame_size();
  } else {
    start_with_most(mtu, pool);
    if (spec().kind == PortSpec::Kind::pci) {
      largest_frame_ = std::min<size_t>(info_.max_rx_pktlen + RTE_VLAN_HLEN, max_frame_size);
    } else if (driver() == "net_tap") {
      largest_frame_ = max_mtu() + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN + RTE_VLAN_HLEN;
    }
  }
  // With some drivers, a link that was taken down stays down after the process has gone. ice's start has raised it, and
  // in DPDK 24.11 would negotiate it again.
  if (spec().kind == PortSpec::Kind::pci && driver() != "net_ice") {
    set_link(true);
  }
  receive_everything();
}

// A driver may refuse what it has offered; a virtual function, for one, gets no larger MTU than its host allows.
void EthPort::start_with_most(uint16_t mtu, const FramePool& pool) {
  const bool can_scatter = (info_.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0;
  const auto largest =
      static_cast<uint16_t>(std::min<size_t>(max_mtu(), can_scatter ? SIZE_MAX : pool.frame_size() - most_around_mtu));
  const uint64_t best_hash = queues_ > 1 ? hash_types_for(info_) : 0;
  int result = 0;
  for (const auto& [each_mtu, hash] : {std::pair{largest, best_hash}, {mtu, best_hash}, {largest, 0}, {mtu, 0}}) {
    result = start_with(each_mtu, hash, pool);
    if (result < 0) {
      continue;
    }
    const bool is_steered = queues_ == 1 || (hash != 0 && steer_to_owners(id_, info_, queues_));
    if (spec().kind == PortSpec::Kind::pci && !is_steered) {
      warn("does not spread flows by their addresses, so the workers hand frames to each other, which is slower");
    }
    if (spec().kind == PortSpec::Kind::pci && each_mtu < max_mtu()) {
      warn(fmt::format("receives no frames above an MTU of {}; if the wire has any, raise ports.mtu", each_mtu));
    }
    return;
  }
  check(result, "start");
}

// It asks for no receive checksum offload. To virtio and vmxnet3 that means that frames may come with their checksums
// unfinished, and they would leave so. Only the few messages that are edited need their checksums checked.
int EthPort::start_with(uint16_t mtu, uint64_t hash_types, const FramePool& pool) {
  rte_eth_conf config{};
  config.rxmode.mtu = mtu;
  config.rxmode.offloads =
      mtu + most_around_mtu > pool.frame_size() ? info_.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER : 0;
  config.txmode.offloads = computes_checksums() ? checksum_offloads : 0;
  config.intr_conf.rmv = (*info_.dev_flags & RTE_ETH_DEV_INTR_RMV) != 0 ? 1 : 0;
  std::vector<uint8_t> key = symmetric_key(info_.hash_key_size);
  if (hash_types != 0) {
    config.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    // DPDK 24.11 insists on the driver's own length, which is 0 for vmxnet3 although it reads the key.
    config.rx_adv_conf.rss_conf = {key.data(), info_.hash_key_size, hash_types};
  }
  int result = rte_eth_dev_configure(id_, queues_, queues_, &config);
  if (result == 0 && driver().starts_with("mlx")) {
    result = rte_eth_dev_set_mtu(id_, mtu);  // The kernel's driver keeps the port, and has an MTU of its own.
  }

  uint16_t receive_size = receive_ring_size;
  uint16_t send_size = spec().is_af_xdp() ? receive_ring_size : send_ring_size;
  result = result < 0 ? result : rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_size, &send_size);
  // Without this, one full queue stops all the others on ixgbe and igb.
  rte_eth_rxconf receiving = info_.default_rxconf;
  receiving.rx_drop_en = queues_ > 1 ? 1 : receiving.rx_drop_en;
  for (uint16_t queue = 0; queue < queues_ && result == 0; ++queue) {
    result = rte_eth_rx_queue_setup(id_, queue, receive_size, numa_node(), &receiving, pool.get());
    result = result < 0 ? result : rte_eth_tx_queue_setup(id_, queue, send_size, numa_node(), nullptr);
  }
  result = result < 0 ? result : rte_eth_dev_start(id_);
  is_started_ = result == 0;
  return result;
}

// No frame on the wire is addressed to us, so a port that filters by address would cut it.
void EthPort::receive_everything() {
  const int result = rte_eth_promiscuous_enable(id_);
  // A virtio device that cannot be told has no filter.
  const bool has_no_filter = result == -ENOTSUP && (spec().kind == PortSpec::Kind::vdev || driver() == "net_virtio");
  constexpr const char* trust = "run on its host: ip link set PF vf N trust on spoofchk off";
  if (result < 0 && !has_no_filter) {
    throw PortRefusal(spec().text, fmt::format("it refuses promiscuous mode ({})", rte_strerror(-result)),
                      fmt::format("if it is a virtual function, {}", trust));
  }
  if (spec().kind == PortSpec::Kind::pci) {
    rte_eth_allmulticast_enable(id_);
  }
  if (driver().ends_with("vf")) {
    warn(fmt::format("is a virtual function, whose host may ignore promiscuous mode without saying so; {}", trust));
  }
}

PortStatus EthPort::status() const {
  // AF_XDP's driver writes a count for each queue, also past the end of the arrays.
  struct {
    rte_eth_stats stats;
    std::array<uint64_t, RTE_MAX_QUEUES_PER_PORT> overrun;
  } read{};
  rte_eth_stats_get(id_, &read.stats);
  const rte_eth_stats& stats = read.stats;
  return {spec().text,
          has_link(),
          stats.ipackets,
          stats.opackets,
          stats.ibytes,
          stats.obytes,
          stats.imissed + stats.rx_nombuf,
          stats.ierrors,
          stats.oerrors,
          is_held_down()};
}

bool EthPort::has_carrier() const {
  rte_eth_link link{};
  return rte_eth_link_get_nowait(id_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

}  // namespace sosgate
