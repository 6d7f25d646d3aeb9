#include "classifier/policy/diagnostic.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace sosgate {
namespace {

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    size_t diagonal = row[0]++;
    for (size_t at = 1; at < row.size(); ++at) {
      const size_t replace = diagonal + (to_lower(c) == to_lower(b[at - 1]) ? 0 : 1);
      diagonal = std::exchange(row[at], std::min({replace, row[at] + 1, row[at - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string Diagnostic::text() const {
  return printable(origin.line == 0 ? fmt::format("{}: {}", origin.file, message)
                                    : fmt::format("{}:{}: {}", origin.file, origin.line, message));
}

std::string printable(std::string_view text) {
  std::string safe;
  for (size_t at = 0; at < text.size(); ++at) {
    const auto code = static_cast<uint8_t>(text[at]);
    // U+0080 to U+009F are controls too.
    const bool upper_control =
        code >= 0x80 && code < 0xa0 &&
        (at == 0 || static_cast<uint8_t>(text[at - 1]) < 0x80 || static_cast<uint8_t>(text[at - 1]) == 0xc2);
    safe += code < ' ' || code == 0x7f || upper_control ? fmt::format("\\x{:02x}", code) : std::string(1, text[at]);
  }
  return safe;
}

std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates) {
  std::string_view best;
  size_t limit = std::max<size_t>(2, word.size() / 3) + 1;
  for (const std::string_view candidate : candidates) {
    if (const size_t distance = edit_distance(before(word, 100), candidate); distance < limit) {
      best = candidate;
      limit = distance;
    }
  }
  return best;
}

}  // namespace sosgate
