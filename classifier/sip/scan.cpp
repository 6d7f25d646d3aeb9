#include "classifier/sip/scan.h"

#include <cstdlib>
#include <utility>

#include "classifier/base/short_cuts.h"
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
    if ((text[at] | 0x20) == first && (text[at + 1] | 0x20) == second) {
      return at;
    }
  }
  return npos;
}

template <Sought Header>
Line plain_find_line(std::string_view text, size_t from) {
  constexpr SoughtName sought = name_of(Header);
  for (size_t at = from + 1; at < text.size(); ++at) {
    if (text[at - 1] == '\n' && (at + sought.telling_at >= text.size() || static_cast<int8_t>(text[at]) <= '\r' ||
                                 sought.compact.starts_with(to_lower(text[at])) ||
                                 to_lower(text[at + sought.telling_at]) == sought.name[sought.telling_at])) {
      const size_t feed = text.find('\n', at);
      return {at, feed != npos ? feed + 1 : npos};
    }
  }
  return {};
}

std::string_view plain_find_branch(std::string_view lines) {
  constexpr std::string_view name = ";branch=";
  if (!lines.starts_with("Via:") && !lines.starts_with("v:")) {
    return "";
  }
  for (std::string_view rest = lines;; rest = after(rest, 1)) {
    rest = after(rest, find_any<';', ',', '"', '<', '\n'>(rest));
    if (rest.starts_with(name)) {
      rest = after(rest, name.size());
      const size_t end = find_first(rest, Either<Within<'\0', '"'>, AnyOf<';', ',', '<'>>{});
      const std::string_view next = after(rest, end);
      const bool ends_line = next.size() > 2 && next.starts_with("\r\n") && !is_blank(next[2]);
      return ends_line || next.starts_with(';') || next.starts_with(',') ? before(rest, end) : "";
    }
    if (!rest.starts_with(';') || has_prefix(trim_left(after(rest, 1)), "branch")) {
      return "";
    }
  }
}

uint64_t plain_sum_words(std::string_view blocks) {
  uint64_t sum = 0;
  for (size_t at = 0; at < blocks.size(); at += 2) {
    sum += load<uint16_t>(&blocks[at]);
  }
  return sum;
}

}  // namespace

const Kernels& plain_kernels() {
  using enum Sought;
  static constexpr Kernels plain{"plain",
                                 plain_index_head,
                                 plain_find_pair,
                                 {plain_find_line<call_id>, plain_find_line<cseq>, plain_find_line<from>,
                                  plain_find_line<priority>, plain_find_line<content_length>},
                                 plain_find_branch,
                                 plain_sum_words};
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
  return has_short_cuts() ? available.front() : available.back();
}

}  // namespace sosgate::sip
