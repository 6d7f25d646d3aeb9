#include "classifier/policy/diagnostic.h"

#include <fmt/core.h>
#include <unicode/uchar.h>

#include <algorithm>
#include <array>
#include <bit>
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

// Line separators, and what has no glyph but may reorder or hide the text around it, such as a direction mark.
bool is_invisible(UChar32 code) {
  return (U_GET_GC_MASK(code) & (U_GC_CF_MASK | U_GC_ZL_MASK | U_GC_ZP_MASK)) != 0 ||
         u_hasBinaryProperty(code, UCHAR_DEFAULT_IGNORABLE_CODE_POINT) != 0;
}

// The size of the first character; 0 if it is not UTF-8 (RFC 3629 3), or is a control or invisible.
size_t printable_size(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text.front());
  const auto size = static_cast<size_t>(std::countl_one(lead));
  if (size == 0) {
    return lead >= ' ' && lead != 0x7f ? 1 : 0;
  }
  if (size == 1 || size > 4 || size > text.size()) {
    return 0;
  }
  uint32_t code = lead & (0x7fU >> size);
  for (const char c : after(before(text, size), 1)) {
    if ((c & 0xc0) != 0x80) {
      return 0;
    }
    code = code << 6 | (c & 0x3f);
  }
  // By size. U+0080 to U+009F are controls.
  constexpr std::array<uint32_t, 5> lowest{0, 0, 0xa0, 0x800, 0x10000};
  const bool is_character = code >= lowest[size] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return is_character && !is_invisible(static_cast<UChar32>(code)) ? size : 0;
}

}  // namespace

std::string Diagnostic::text() const {
  return printable(origin.line == 0 ? fmt::format("{}: {}", origin.file, message)
                                    : fmt::format("{}:{}: {}", origin.file, origin.line, message));
}

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const size_t size = printable_size(text);
    safe += size == 0 ? fmt::format("\\x{:02x}", static_cast<uint8_t>(text.front())) : std::string{before(text, size)};
    text = after(text, std::max<size_t>(size, 1));
  }
  return safe;
}

bool has_control_character(std::string_view text) {
  // U+FFFE and U+FFFF are no XML characters either.
  return std::ranges::any_of(text, [](char c) { return static_cast<uint8_t>(c) < ' ' || c == 0x7f; }) ||
         text.find("\xef\xbf\xbe") != npos || text.find("\xef\xbf\xbf") != npos;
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
