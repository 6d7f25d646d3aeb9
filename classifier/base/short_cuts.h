// The switch for everything that only saves work: the prefilter, the fast paths, batching, the SIMD kernels, and the
// readers of usual spellings. Each of those readers has a general one behind it.
#pragma once

#include <cstdlib>

#include "classifier/base/text.h"

namespace sosgate {

enum class ShortCuts : bool { off, on };

inline const ShortCuts process_short_cuts = []() noexcept {
  const char* const wanted = secure_getenv("SOSGATE_SHORT_CUTS");
  return wanted != nullptr && is_word(wanted, "off") ? ShortCuts::off : ShortCuts::on;
}();

inline bool has_short_cuts() { return process_short_cuts == ShortCuts::on; }

}  // namespace sosgate
