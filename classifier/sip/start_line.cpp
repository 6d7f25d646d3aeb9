#include "classifier/sip/start_line.h"

#include <array>
#include <utility>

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
  const std::string_view code = before(after(text, at), 3);
  if (code.size() < 3) {
    return is_all(code, Within<'0', '9'>{}) ? Kind::incomplete : Kind::malformed;
  }
  line.status = static_cast<uint16_t>(code[0] * 100 + code[1] * 10 + code[2] - '0' * 111);
  at += code.size();
  if (code[0] < '1' || code[0] > '6' || !is_digit(code[1]) || !is_digit(code[2]) ||
      (at < text.size() && !is_space(text[at]))) {
    return Kind::malformed;
  }
  const size_t feed = find_any<'\n'>(after(text, at));
  line.end = static_cast<uint32_t>(at + feed + 1);
  return feed == npos ? Kind::incomplete : Kind::response;
}

Kind read_request_line(std::string_view text, size_t begin, StartLine& line) {
  // Methods come in any order, so no branch depends on how many capitals there are.
  size_t at = begin + std::min(find_first<false>(after(text, begin), Within<'A', 'Z'>{}), text.size() - begin);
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

// By their first letters, which all differ.
constexpr auto known_methods = [] {
  struct Known {
    std::string_view name;
    Method method = Method::other;
  };
  std::array<Known, 32> table{};
  for (const Known each : {Known{"INVITE", Method::invite}, {"REGISTER", Method::register_}, {"ACK", Method::ack},
                           {"BYE", Method::bye}, {"CANCEL", Method::cancel}, {"PRACK", Method::prack}}) {
    table[each.name.front() % table.size()] = each;
  }
  return table;
}();

}  // namespace

Method method_named(std::string_view name) {
  const auto& known = known_methods[name.empty() ? 0 : static_cast<uint8_t>(name.front()) % known_methods.size()];
  return name == known.name ? known.method : Method::other;
}

[[gnu::flatten]] StartLine read_start_line(std::string_view text) {
  text = before(text, max_start_line);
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

}  // namespace sosgate::sip
