// A DPDK ring of plain values, from one producer to one consumer.
#pragma once

#include <rte_ring.h>
#include <rte_ring_peek_zc.h>
#include <unistd.h>

#include <array>
#include <memory>
#include <span>
#include <stdexcept>
#include <type_traits>

#include "dataplane/dpdk/eal.h"

namespace sosgate {

// DPDK 24.11 declares this function without extern "C".
rte_ring* create_ring(const char* name, unsigned element_size, unsigned size, int numa_node,
                      unsigned flags) __asm__("rte_ring_create_elem");

template <class T>
class Ring {
  static constexpr unsigned element_size = sizeof(std::array<T, 1>);
  static_assert(std::is_trivially_copyable_v<T> && element_size % 4 == 0);

 public:
  // `size` is a power of two; the ring holds one less.
  explicit Ring(unsigned size)
      : ring_(
            create_ring(unique_name("ring").c_str(), element_size, size, SOCKET_ID_ANY, RING_F_SP_ENQ | RING_F_SC_DEQ),
            rte_ring_free) {
    if (!ring_) {
      throw std::runtime_error("cannot allocate a DPDK ring; add hugepages or use fewer workers");
    }
  }

  // Lets `fill` write the new element where it lies. False if the ring is full.
  template <class Fill>
  bool push(Fill fill) {
    rte_ring_zc_data slot;
    if (rte_ring_enqueue_zc_bulk_elem_start(get(), element_size, 1, &slot, nullptr) == 0) {
      return false;
    }
    fill(*static_cast<T*>(slot.ptr1));
    rte_ring_enqueue_zc_elem_finish(get(), 1);
    return true;
  }

  // Lets `use` read the oldest element where it lies. False if the ring is empty.
  template <class Use>
  bool pop(Use use) {
    rte_ring_zc_data slot;
    if (rte_ring_dequeue_zc_bulk_elem_start(get(), element_size, 1, &slot, nullptr) == 0) {
      return false;
    }
    use(*static_cast<const T*>(slot.ptr1));
    rte_ring_dequeue_zc_elem_finish(get(), 1);
    return true;
  }

  // The whole pages among those that hold the elements.
  std::span<char> pages() const {
    void* first = get() + 1;
    size_t bytes = size_t{element_size} * rte_ring_get_size(get());
    const auto page = static_cast<size_t>(getpagesize());
    return std::align(page, page, first, bytes) != nullptr ? std::span{static_cast<char*>(first), bytes - bytes % page}
                                                           : std::span<char>{};
  }

  unsigned size() const { return rte_ring_count(get()); }
  unsigned capacity() const { return rte_ring_get_capacity(get()); }
  rte_ring* get() const { return ring_.get(); }

 private:
  std::unique_ptr<rte_ring, decltype(&rte_ring_free)> ring_;
};

}  // namespace sosgate
