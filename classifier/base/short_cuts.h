// The switch for everything that only saves work: the prefilter, the fast paths, batching and the SIMD kernels.
#pragma once

#include <cstdlib>

#include "classifier/base/text.h"

namespace sosgate {

enum class ShortCuts : bool { off, on };

inline ShortCuts short_cuts_by_environment() {
  const char* const wanted = secure_getenv("SOSGATE_SHORT_CUTS");
  return wanted != nullptr && is_word(wanted, "off") ? ShortCuts::off : ShortCuts::on;
}

}  // namespace sosgate
