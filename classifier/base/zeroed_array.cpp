#include "classifier/base/zeroed_array.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

namespace sosgate {

ZeroedMemory::ZeroedMemory(size_t bytes, Paging paging) : pages_(nullptr, Unmap{std::max<size_t>(bytes, 1)}) {
  const int reserve = paging.is_resident ? 0 : MAP_NORESERVE;
  void* pages =
      mmap(nullptr, pages_.get_deleter().bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | reserve, -1, 0);
  if (pages == MAP_FAILED) {
    throw std::bad_alloc();
  }
  pages_.reset(pages);
  if (paging.is_resident) {
    madvise(pages, bytes, MADV_HUGEPAGE);
  }
  paging.apply_to({static_cast<char*>(pages), bytes});
}

void Paging::apply_to(std::span<char> pages) const {
  if (left_for_later != nullptr) {
    left_for_later->push_back(pages);
  } else if (is_resident) {
    std::memset(pages.data(), 0, pages.size());
  }
}

// In small steps, because the kernel holds the process's memory map meanwhile. Before Linux 5.14 it does nothing.
void make_resident(const Paging::Regions& regions, const std::atomic<bool>& is_stopping) {
  constexpr size_t step = size_t{2} << 20;
  for (const std::span<char> region : regions) {
    for (size_t at = 0; at < region.size() && !is_stopping; at += step) {
      madvise(&region[at], std::min(step, region.size() - at), MADV_POPULATE_WRITE);
    }
  }
}

void ZeroedMemory::Unmap::operator()(void* pages) const { munmap(pages, bytes); }

}  // namespace sosgate
