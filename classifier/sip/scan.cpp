#include "classifier/sip/scan.h"

#include <cstdlib>

#include "classifier/base/text.h"

namespace sosgate::sip {
namespace {

size_t plain_line_feeds(std::string_view text, size_t from, std::span<uint16_t> out) {
  size_t count = 0;
  for (size_t at = from; at < text.size() && count < out.size(); ++at) {
    if (text[at] == '\n') {
      out[count++] = static_cast<uint16_t>(at);
      if (at + 1 < text.size() && is_line_end(text[at + 1])) {
        break;
      }
    }
  }
  return count;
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
  static constexpr Kernels plain{"plain", plain_line_feeds, plain_find_line};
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
