#include "dataplane/dpdk/frame.h"

#include <fmt/core.h>
#include <rte_errno.h>
#include <rte_memzone.h>
#include <sys/mman.h>

#include <stdexcept>

#include "dataplane/dpdk/eal.h"

namespace sosgate {

void Frame::Free::operator()(rte_mbuf* mbuf) const { rte_pktmbuf_free(mbuf); }

namespace {

constexpr size_t small_page = 4096;
constexpr size_t before_data = sizeof(rte_mbuf) + sizeof(Frame::Note) + RTE_PKTMBUF_HEADROOM;

// AF_XDP's driver tells the kernel that the pool ends after so many buffers of this size. With any gap between them the
// last ones lie outside, and the kernel silently discards those. So they are whole pages, from the start of a page.
int populate_without_gaps(rte_mempool* pool) {
  const size_t size = pool->size * small_page;
  const rte_memzone* zone = rte_memzone_reserve_aligned(pool->name, size, pool->socket_id, 0, small_page);
  if (zone == nullptr) {
    return -rte_errno;
  }
  madvise(zone->addr, size, MADV_POPULATE_WRITE);  // Quicker than a fault for each, and nothing forwards until then.
  const auto free_zone = [](rte_mempool_memhdr* /*chunk*/, void* each) {
    rte_memzone_free(static_cast<rte_memzone*>(each));
  };
  return rte_mempool_populate_virt(pool, static_cast<char*>(zone->addr), size, small_page, free_zone,
                                   const_cast<rte_memzone*>(zone));
}

// rte_pktmbuf_pool_create, which takes no flags.
rte_mempool* create_pool(size_t count, size_t frame_size, int numa_node, FramePool::Use use) {
  using enum FramePool::Use;
  const unsigned flags = use == memory ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : use == af_xdp ? RTE_MEMPOOL_F_NO_SPREAD : 0;
  if (use == af_xdp) {
    frame_size += small_page - rte_mempool_calc_obj_size(before_data + frame_size, flags, nullptr);
  }
  rte_pktmbuf_pool_private layout{static_cast<uint16_t>(frame_size + RTE_PKTMBUF_HEADROOM), sizeof(Frame::Note)};
  rte_mempool* pool = rte_mempool_create_empty(unique_name("pool").c_str(), count, before_data + frame_size,
                                               count >= 1024 ? 256 : 0, sizeof layout, numa_node, flags);
  if (pool == nullptr) {
    return nullptr;
  }
  rte_mempool_set_ops_byname(pool, "ring_mp_mc", nullptr);
  rte_pktmbuf_pool_init(pool, &layout);
  if (const int result = use == af_xdp ? populate_without_gaps(pool) : rte_mempool_populate_default(pool); result < 0) {
    rte_mempool_free(pool);
    rte_errno = -result;
    return nullptr;
  }
  rte_mempool_obj_iter(pool, rte_pktmbuf_init, nullptr);
  return pool;
}

}  // namespace

FramePool::FramePool(size_t count, size_t frame_size, int numa_node, Use use)
    : pool_(create_pool(count, frame_size, numa_node, use), rte_mempool_free) {
  if (!pool_) {
    throw std::runtime_error(
        fmt::format("cannot allocate {} packet buffers ({} MiB): {}; add hugepages or use fewer workers", count,
                    bytes_for(count, frame_size) >> 20, rte_strerror(rte_errno)));
  }
}

Frame FramePool::take(size_t size) {
  Frame frame{size <= frame_size() ? rte_pktmbuf_alloc(pool_.get()) : nullptr};
  if (frame) {
    frame->pkt_len = frame->data_len = static_cast<uint16_t>(size);
  }
  return frame;
}

size_t FramePool::bytes_for(size_t count, size_t frame_size) {
  // On small pages, no buffer that fits a page may straddle two.
  constexpr size_t in_ring = 2 * sizeof(void*);
  return count * ((frame_size + 704 + small_page - 1) / small_page * small_page + in_ring) + (size_t{2} << 20);
}

// A buffer's first page holds its mbuf. Few buffers are ever in use at once, so most of the others stay untouched.
size_t FramePool::resident_bytes_for(size_t count, size_t frame_size, bool is_for_device) {
  return count * (is_for_device ? small_page : std::min(frame_size + before_data + RTE_CACHE_LINE_SIZE, small_page));
}

}  // namespace sosgate
