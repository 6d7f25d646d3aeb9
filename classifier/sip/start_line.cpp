#include "classifier/sip/start_line.h"

#include <array>
#include <utility>

#include "classifier/base/short_cuts.h"
#include "classifier/base/text.h"

namespace sosgate::sip {
namespace {

using Kind = StartLine::Kind;

constexpr std::string_view version = "sip/2.0";

constexpr auto token_characters = [] {
  std::array<bool, 256> table{};
  for (size_t code = 0; code < 128; ++code) {
    const auto c = static_cast<char>(code);
    table[code] = is_alpha(c) || is_digit(c) || std::string_view{"-.!%*_+`'~"}.find(c) != npos;
  }
  return table;
}();

size_t skip_blanks(std::string_view text, size_t at) {
  while (at < text.size() && is_blank(text[at])) {
    ++at;
  }
  return at;
}

bool could_become_version(std::string_view text) {
  return text.size() <= version.size() && equal_ignoring_case(text, before(version, text.size()));
}

Kind read_status_line(std::string_view text, size_t at, StartLine& line) {
  at = skip_blanks(text, at);
  for (const size_t end = at + 3; at < end; ++at) {
    if (at == text.size() || !is_digit(text[at])) {
      return at == text.size() ? Kind::incomplete : Kind::malformed;
    }
    line.status = static_cast<uint16_t>(line.status * 10 + (text[at] - '0'));
  }
  if (line.status < 100 || line.status > 699 || (at < text.size() && !is_space(text[at]))) {
    return Kind::malformed;
  }
  const size_t feed = find_any<'\n'>(after(text, at));
  line.end = static_cast<uint32_t>(at + feed + 1);
  return feed == npos ? Kind::incomplete : Kind::response;
}

Kind read_request_line(std::string_view text, size_t begin, StartLine& line) {
  size_t at = begin;
  while (at < text.size() && token_characters[static_cast<uint8_t>(text[at])]) {
    ++at;
  }
  if (at == text.size() || at == begin || !is_blank(text[at])) {
    return at == text.size() || could_become_version(after(text, begin)) ? Kind::incomplete : Kind::malformed;
  }
  line.method_name = {text.data() + begin, at - begin};
  line.method = method_named(line.method_name);

  at = skip_blanks(text, at);
  const size_t uri_size = find_any<' ', '\t', '\r', '\n'>(after(text, at));
  if (uri_size == npos) {
    return Kind::incomplete;
  }
  line.uri = {text.data() + at, uri_size};

  at = skip_blanks(text, at + uri_size);
  if (!has_prefix(after(text, at), version)) {
    return could_become_version(after(text, at)) ? Kind::incomplete : Kind::malformed;
  }
  at = skip_blanks(text, at + version.size());
  at += at < text.size() && text[at] == '\r' ? 1 : 0;
  if (at == text.size()) {
    return Kind::incomplete;
  }
  line.end = static_cast<uint32_t>(at + 1);
  return text[at] == '\n' ? Kind::request : Kind::malformed;
}

constexpr std::array<std::pair<std::string_view, Method>, 6> method_names{{
    {"INVITE", Method::invite},
    {"REGISTER", Method::register_},
    {"ACK", Method::ack},
    {"BYE", Method::bye},
    {"CANCEL", Method::cancel},
    {"PRACK", Method::prack},
}};

// Each is the only one with its first letter.
constexpr auto methods_by_letter = [] {
  struct Known {
    uint64_t name = 0;
    uint64_t mask = 0;
    size_t size = 0;
    Method method = Method::other;
  };
  std::array<Known, 32> table{};
  for (const auto& [name, method] : method_names) {
    Known& known = table[name.front() % table.size()];
    known.method = method;
    for (; known.size < name.size(); ++known.size) {
      known.name |= uint64_t{static_cast<uint8_t>(name[known.size])} << 8 * known.size;
      known.mask |= uint64_t{0xff} << 8 * known.size;
    }
  }
  return table;
}();

// `word` starts with the name. No branch depends on it, because methods come in any order.
Method method_in(uint64_t word, size_t size) {
  const auto& known = methods_by_letter[word % methods_by_letter.size()];
  const bool is_known = (((word & known.mask) ^ known.name) | (size ^ known.size)) == 0;
  return std::array{Method::other, known.method}[static_cast<size_t>(is_known)];
}

constexpr size_t usual_reach = 4 * sizeof(Block);

[[gnu::noinline]] StartLine read_any_start_line(std::string_view text) {
  size_t begin = 0;
  while (begin < text.size() && is_line_end(text[begin])) {
    ++begin;
  }
  StartLine line;
  line.kind = has_prefix(after(text, begin), "sip/2.0 ") ? read_status_line(text, begin + 8, line)
                                                         : read_request_line(text, begin, line);
  if (line.kind == Kind::incomplete && text.size() == max_start_line) {
    line.kind = Kind::too_long;
  }
  return line;
}

}  // namespace

Method method_named(std::string_view name) {
#pragma GCC unroll 8
  for (const auto& [known, method] : method_names) {
    if (name == known) {
      return method;
    }
  }
  return Method::other;
}

bool read_usual_response(std::string_view text, StartLine& line) {
  if (text.size() < usual_reach) {
    return false;
  }
  const char* data = text.data();
  constexpr uint32_t status_lanes = 0x700;
  const uint32_t feeds = bits_at(data, AnyOf<'\n'>{}) | bits_at(data + 16, AnyOf<'\n'>{}) << 16;
  if (load<uint64_t>(data) != load<uint64_t>("SIP/2.0 ") || data[11] != ' ' || feeds == 0 ||
      (bits_at(data, Within<'0', '9'>{}) & status_lanes) != status_lanes ||
      !Within<'1', '6'>{}(load<uint8_t>(data + 8))) {
    return false;
  }
  line.kind = Kind::response;
  line.method = Method::none;
  line.status = static_cast<uint16_t>(data[8] * 100 + data[9] * 10 + data[10] - '0' * 111);
  line.end = lowest_bit(feeds) + 1;
  return true;
}

bool read_usual_request(std::string_view text, StartLine& line) {
  if (text.size() < usual_reach) {
    return false;
  }
  constexpr std::string_view ending = " SIP/2.0\r\n";
  constexpr Within<'\0', ' '> is_gap;
  const char* data = text.data();
  const size_t method_size = lowest_bit(~bits_at(data, Within<'A', 'Z'>{}));
  uint64_t gaps = bits_at(data, is_gap) | bits_at(data + 16, is_gap) << 16 |
                  uint64_t{bits_at(data + 32, is_gap) | bits_at(data + 48, is_gap) << 16} << 32;
  gaps &= gaps - 1;
  const size_t uri_end =
      gaps != 0
          ? lowest_bit(gaps)
          : usual_reach + std::min(find_first(after(before(text, max_start_line - ending.size()), usual_reach), is_gap),
                                   text.size());
  if (method_size == 0 || data[method_size] != ' ' || uri_end == method_size + 1 ||
      !after(text, uri_end).starts_with(ending)) {
    return false;
  }
  line.kind = Kind::request;
  line.method = method_in(load<uint64_t>(data), method_size);
  line.method_name = {data, method_size};
  line.uri = {data + method_size + 1, uri_end - method_size - 1};
  line.end = static_cast<uint32_t>(uri_end + ending.size());
  return true;
}

[[gnu::flatten]] StartLine read_start_line(std::string_view text) {
  StartLine line;
  const bool is_usual = has_short_cuts() && (after(text, 3).starts_with('/') ? read_usual_response(text, line)
                                                                             : read_usual_request(text, line));
  return is_usual ? line : read_any_start_line(before(text, max_start_line));
}

}  // namespace sosgate::sip
