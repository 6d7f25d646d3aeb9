#include "bench/rigs/generator_port.h"

#include "dataplane/dpdk/eal.h"

namespace sosgate::bench {
namespace {

uint16_t queues_of(const PortSpec& spec) {
  return spec.kind == PortSpec::Kind::kernel ? AfXdpInterface::queues_of(spec) : 1;
}

size_t buffers_for(const PortSpec& spec) { return queues_of(spec) * 10'240; }

// Drivers round a buffer down to whole kilobytes.
size_t buffer_size_for(uint16_t mtu) { return (mtu + size_t{64} + 1023) / 1024 * 1024; }

}  // namespace

void GeneratorPort::start_eal_for(std::span<const PortSpec> specs, uint16_t mtu) {
  EalRequest request{.memory_bytes = size_t{64} << 20, .try_hugepages = true};
  for (const PortSpec& spec : specs) {
    request.memory_bytes += FramePool::bytes_for(buffers_for(spec), buffer_size_for(mtu));
    if (spec.kind == PortSpec::Kind::pci) {
      spec.check_binding("");
      request.pci_addresses.push_back(spec.text);
    }
  }
  Eal::start(request);
}

GeneratorPort::GeneratorPort(const PortSpec& spec, uint16_t mtu)
    : queues_(queues_of(spec)),
      pool_(buffers_for(spec), buffer_size_for(mtu), SOCKET_ID_ANY),
      interface_(spec.kind == PortSpec::Kind::kernel ? std::make_unique<AfXdpInterface>(spec) : nullptr),
      port_(interface_ ? interface_->vdev() : spec) {
  port_.start(queues_, mtu, pool_, nullptr);
}

void GeneratorPort::queue(std::string_view bytes) {
  Frame frame = pool_.take(bytes.size());
  if (!frame) {
    throw std::runtime_error("the generator's port holds on to every packet buffer; check that its link is up");
  }
  bytes.copy(frame.bytes().data(), frame.bytes().size());
  unsent_.push_back(frame.release());
}

void GeneratorPort::flush() {
  if (!unsent_.empty()) {
    const auto began = std::chrono::steady_clock::now();
    const size_t sent = port_.send(0, unsent_);
    sending_time_ += std::chrono::steady_clock::now() - began;
    unsent_.erase(unsent_.begin(), unsent_.begin() + sent);
  }
}

}  // namespace sosgate::bench
