#include "classifier/base/zeroed_array.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

namespace sosgate {

ZeroedMemory::ZeroedMemory(size_t bytes, Paging paging) : pages_(nullptr, Unmap{std::max<size_t>(bytes, 1)}) {
  const int reserve = paging == Paging::upfront ? 0 : MAP_NORESERVE;
  void* pages =
      mmap(nullptr, pages_.get_deleter().bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | reserve, -1, 0);
  if (pages == MAP_FAILED) {
    throw std::bad_alloc();
  }
  pages_.reset(pages);
  if (paging == Paging::upfront) {
    madvise(pages, bytes, MADV_HUGEPAGE);
    std::memset(pages, 0, bytes);
  }
}

void ZeroedMemory::Unmap::operator()(void* pages) const { munmap(pages, bytes); }

}  // namespace sosgate
