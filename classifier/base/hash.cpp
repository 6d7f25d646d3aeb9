#include "classifier/base/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <random>

namespace sosgate {

uint64_t hash_text(std::string_view text) { return XXH3_64bits(text.data(), text.size()); }

uint64_t random_word() {
  std::random_device random;
  return uint64_t{random()} << 32 | random() | 1;
}

}  // namespace sosgate
