#include "classifier/sip/scan.h"

#include <cstdlib>
#include <utility>

#include "classifier/base/text.h"

namespace sosgate::sip {
namespace {

void plain_index_head(std::string_view text, size_t from, HeaderIndex& index) {
  for (size_t begin = from, at = from; at < text.size(); ++at) {
    if ((text[at] == '\n' || at + 1 == text.size()) && !index.add_line(text, std::exchange(begin, at + 1), at + 1)) {
      return;
    }
  }
}

size_t plain_find_pair(std::string_view text, size_t from, char first, char second) {
  for (size_t at = from; at + 1 < text.size(); ++at) {
    if (text[at] == first && text[at + 1] == second) {
      return at;
    }
  }
  return npos;
}

size_t plain_find_line(std::string_view text, size_t from, char letter, char other_letter) {
  for (size_t at = from + 1; at < text.size(); ++at) {
    const char first = to_lower(text[at]);
    if (text[at - 1] == '\n' && (first == letter || first == other_letter || is_line_end(first))) {
      return at;
    }
  }
  return npos;
}

}  // namespace

const Kernels& plain_kernels() {
  static constexpr Kernels plain{"plain", plain_index_head, plain_find_pair, plain_find_line};
  return plain;
}

Kernels choose_kernels() {
  const std::vector<Kernels> available = available_kernels();
  if (const char* wanted = secure_getenv("SOSGATE_SIMD")) {
    for (const Kernels& each : available) {
      if (equal_ignoring_case(each.name, wanted)) {
        return each;
      }
    }
  }
  return available.front();
}

}  // namespace sosgate::sip
