// One of the generator's two DPDK ports, with the frames that it has yet to take.
#pragma once

#include <vector>

#include "bench/rigs/af_xdp_interface.h"
#include "classifier/base/time.h"
#include "dataplane/dpdk/eth_port.h"
#include "dataplane/packet/packet.h"

namespace sosgate::bench {

class GeneratorPort {
 public:
  static constexpr size_t burst_size = 32;

  // Once, before the ports are made.
  static void start_eal_for(std::span<const PortSpec> specs, uint16_t mtu);

  GeneratorPort(const PortSpec& spec, uint16_t mtu);
  GeneratorPort(const GeneratorPort&) = delete;
  ~GeneratorPort() { rte_pktmbuf_free_bulk(unsent_.data(), unsent_.size()); }

  bool is_backed_up() const { return unsent_.size() > 4 * burst_size; }
  void queue(std::string_view bytes);
  void flush();
  // All the time that the port has taken to send. On a veth, the far end's kernel does its work meanwhile.
  Duration sending_time() const { return sending_time_; }

  // It reads more than one turn can send, so that the generator's own queues lose nothing.
  template <class Take>
  void receive(Take take) {
    for (uint16_t each = 0; each < queues_; ++each) {
      std::array<rte_mbuf*, 8 * burst_size> burst;
      const size_t count = port_.receive(each, burst);
      for (rte_mbuf* mbuf : std::span{burst}.first(count)) {
        const Frame frame{mbuf};
        take(std::string_view{frame.bytes().data(), frame.bytes().size()});
      }
    }
  }

 private:
  uint16_t queues_;
  FramePool pool_;
  std::unique_ptr<AfXdpInterface> interface_;  // Null unless the port is a kernel interface.
  EthPort port_;
  std::vector<rte_mbuf*> unsent_;
  Duration sending_time_{};
};

}  // namespace sosgate::bench
