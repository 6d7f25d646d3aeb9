#include "classifier/sip/respell.h"

#include <algorithm>
#include <array>

#include "classifier/base/text.h"
#include "classifier/sip/start_line.h"

namespace sosgate::sip {
namespace {

// Only those of RFC 3261 itself, which every stack must know.
constexpr std::array<std::pair<std::string_view, std::string_view>, 10> compact_forms{{
    {"via", "v"},
    {"from", "f"},
    {"to", "t"},
    {"call-id", "i"},
    {"contact", "m"},
    {"content-length", "l"},
    {"content-type", "c"},
    {"content-encoding", "e"},
    {"supported", "k"},
    {"subject", "s"},
}};

std::string_view shortest_name(std::string_view name) {
#pragma GCC unroll 10
  for (const auto& [full, compact] : compact_forms) {
    if (is_word(name, full)) {
      return compact;
    }
  }
  return name;
}

struct PlainHeader {
  size_t size() const { return name.size() + 1 + spaces + value.size() + 2; }

  std::string_view name;
  size_t spaces = 0;
  std::string_view value;
};

// The line at the front of the text, if it is a name, a colon, and a value without control characters up to a CRLF.
std::optional<PlainHeader> read_plain_header(std::string_view text) {
  const size_t colon =
      find_first<false>(text, Either<Either<InAnyCase<Within<'a', 'z'>>, Within<'0', '9'>>, AnyOf<'-', '_', '.'>>{});
  if (colon == 0 || !after(text, colon).starts_with(':')) {
    return std::nullopt;
  }
  const std::string_view rest = after(text, colon + 1);
  const size_t end = find_first(rest, Within<'\0', '\x1f'>{});
  if (!after(rest, end).starts_with("\r\n")) {
    return std::nullopt;
  }
  const size_t spaces = rest.find_first_not_of(' ');
  return PlainHeader{before(text, colon), spaces, rest.substr(spaces, end - spaces)};
}

// `text` starts at the first header.
bool is_plainly_safe(std::string_view text) {
  std::optional<size_t> length;
  size_t lengths = 0;
  while (const auto header = read_plain_header(text)) {
    const std::string_view name = shortest_name(header->name);
    if (is_word(name, "identity") || is_word(name, "y")) {  // RFC 8224.
      return false;
    }
    if (is_word(name, "l")) {
      length = parse_number<size_t>(trim(header->value));
      ++lengths;
    }
    text.remove_prefix(header->size());
  }
  return text.starts_with("\r\n") && lengths == 1 && length == text.size() - 2;
}

// As short as it can be, but by no more than `most` bytes.
PlainHeader shortened(const PlainHeader& header, size_t most, bool is_in_request) {
  if (header.value.empty() || most == 0) {
    return header;
  }
  // The next hop adds a Via with the long name, and SIPp then answers with only those that are spelt alike.
  const bool keeps_name = is_in_request && is_word(header.name, "via");
  PlainHeader result{most > header.spaces && !keeps_name ? shortest_name(header.name) : header.name, 0, header.value};
  const size_t saved = header.size() - result.size();
  result.spaces = saved - std::min(saved, most);
  return result;
}

// The padding goes into Content-Length, because no response repeats that header.
PlainHeader padded(PlainHeader header, size_t most) {
  if (is_word(shortest_name(header.name), "l")) {
    header.spaces += std::min(most, max_padding - std::min(max_padding, header.spaces));
  }
  return header;
}

}  // namespace

std::optional<std::string_view> respell(std::string_view message, ptrdiff_t change, RespellingRoom room) {
  const StartLine start = read_start_line(message);
  if (change == 0 || message.size() > max_respelled_size || !(start.is_request() || start.is_response()) ||
      !before(message, start.end).ends_with("\r\n") || !is_plainly_safe(after(message, start.end))) {
    return std::nullopt;
  }
  size_t to_save = change < 0 ? static_cast<size_t>(-change) : 0;
  const size_t to_add =
      change > 0 ? std::min(static_cast<size_t>(change), max_padded_size - std::min(max_padded_size, message.size()))
                 : 0;

  char* out = room.data();
  const auto write = [&](std::string_view text) { out += text.copy(out, text.size()); };
  write(before(message, start.end));
  std::string_view rest = after(message, start.end);
  for (std::optional<PlainHeader> header; to_save + to_add != 0 && (header = read_plain_header(rest));) {
    const PlainHeader line = to_add != 0 ? padded(*header, to_add) : shortened(*header, to_save, start.is_request());
    to_save -= to_add != 0 ? 0 : header->size() - line.size();
    write(line.name);
    write(":");
    out = std::fill_n(out, line.spaces, ' ');
    write(line.value);
    write("\r\n");
    rest.remove_prefix(header->size());
  }
  write(rest);
  const std::string_view result{room.data(), out};
  return result.size() != message.size() ? std::optional{result} : std::nullopt;
}

}  // namespace sosgate::sip
