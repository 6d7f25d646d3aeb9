#include "dataplane/dpdk/xdp_log.h"

#include <dlfcn.h>

#include <cstdarg>
#include <cstdio>
#include <string_view>
#include <utility>

namespace sosgate {
namespace {

// libxdp warns when it cannot share an interface among several programs, which sosgate has no use for.
[[gnu::format(printf, 2, 0)]] int print_xdp_warning(int level, const char* format, va_list arguments) {
  constexpr int warning = 0;
  const std::string_view text = format;
  const bool is_about_sharing =
      text.find("bpffs") != std::string_view::npos || text.find("dispatcher") != std::string_view::npos;
  return level == warning && !is_about_sharing ? std::vfprintf(stderr, format, arguments) : 0;
}

}  // namespace

// They come with the driver, which is a plug-in, so they cannot be linked to.
void quieten_xdp_libraries() {
  using Printer = decltype(&print_xdp_warning);
  for (const auto& [file, setter] :
       {std::pair{"libbpf.so.1", "libbpf_set_print"}, {"libxdp.so.1", "libxdp_set_print"}}) {
    if (void* library = dlopen(file, RTLD_NOW | RTLD_NOLOAD)) {
      if (void* set_print = dlsym(library, setter)) {
        reinterpret_cast<Printer (*)(Printer)>(set_print)(print_xdp_warning);
      }
      dlclose(library);
    }
  }
}

}  // namespace sosgate
