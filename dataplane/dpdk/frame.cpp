#include "dataplane/dpdk/frame.h"

#include <fmt/core.h>
#include <rte_errno.h>

#include <stdexcept>

#include "dataplane/dpdk/eal.h"

namespace sosgate {

void Frame::Free::operator()(rte_mbuf* mbuf) const { rte_pktmbuf_free(mbuf); }

namespace {

// rte_pktmbuf_pool_create, which takes no flags.
rte_mempool* create_pool(size_t count, size_t frame_size, int numa_node, unsigned flags) {
  rte_pktmbuf_pool_private layout{static_cast<uint16_t>(frame_size + RTE_PKTMBUF_HEADROOM), sizeof(Frame::Note)};
  return rte_mempool_create(unique_name("pool").c_str(), count,
                            sizeof(rte_mbuf) + layout.mbuf_priv_size + layout.mbuf_data_room_size,
                            count >= 1024 ? 256 : 0, sizeof layout, rte_pktmbuf_pool_init, &layout, rte_pktmbuf_init,
                            nullptr, numa_node, flags);
}

}  // namespace

FramePool::FramePool(size_t count, size_t frame_size, int numa_node, Use use)
    : pool_(create_pool(count, frame_size, numa_node, use == Use::memory ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0),
            rte_mempool_free),
      frame_size_(frame_size) {
  if (!pool_) {
    throw std::runtime_error(
        fmt::format("cannot allocate {} packet buffers ({} MiB): {}; add hugepages or use fewer workers", count,
                    bytes_for(count, frame_size) >> 20, rte_strerror(rte_errno)));
  }
}

Frame FramePool::take(size_t size) {
  Frame frame{size <= frame_size_ ? rte_pktmbuf_alloc(pool_.get()) : nullptr};
  if (frame) {
    frame->pkt_len = frame->data_len = static_cast<uint16_t>(size);
  }
  return frame;
}

size_t FramePool::bytes_for(size_t count, size_t frame_size) {
  // On small pages, no buffer that fits a page may straddle two.
  constexpr size_t page = 4096;
  return count * ((frame_size + 1024 + page - 1) / page * page) + (size_t{2} << 20);
}

}  // namespace sosgate
