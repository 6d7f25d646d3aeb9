#include "dataplane/memory/locked_code.h"

#include <link.h>
#include <sys/mman.h>

#include <algorithm>
#include <span>
#include <vector>

namespace sosgate {
namespace {

using LoadedSegments = std::vector<std::span<const char>>;

int add_loaded_segments(dl_phdr_info* object, size_t /*size*/, void* segments) {
  for (const auto& header : std::span{object->dlpi_phdr, object->dlpi_phnum}) {
    if (header.p_type == PT_LOAD) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers.
      const auto* start = reinterpret_cast<const char*>(object->dlpi_addr + header.p_vaddr);
      static_cast<LoadedSegments*>(segments)->emplace_back(start, header.p_filesz);
    }
  }
  return 0;
}

}  // namespace

void lock_code_in_memory(bool only_what_is_used) {
  const unsigned flags = only_what_is_used ? MLOCK_ONFAULT : 0;
  LoadedSegments segments;
  dl_iterate_phdr(add_loaded_segments, &segments);
  if (!std::ranges::all_of(segments, [&](auto each) { return mlock2(each.data(), each.size(), flags) == 0; })) {
    for (const auto each : segments) {
      munlock(each.data(), each.size());
    }
  }
}

}  // namespace sosgate
