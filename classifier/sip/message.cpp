#include "classifier/sip/message.h"

namespace sosgate::sip {
namespace {

[[gnu::noinline]] Peek peek_folded_value(std::string_view rest) {
  for (size_t end = 0;;) {
    const size_t feed = find_any<'\n'>(after(rest, end));
    if (feed == npos || end + feed + 1 == rest.size()) {
      return {Peek::Result::cut_off, {}};
    }
    end += feed + 1;
    if (!is_blank(rest[end])) {
      return {Peek::Result::found, trim(before(rest, end))};
    }
  }
}

}  // namespace

[[gnu::noinline]] std::string_view trim_any_value(const char* begin, const char* end) { return trim({begin, end}); }

[[gnu::flatten, gnu::noinline]] std::optional<ReadError> Message::read(std::string_view text, const Kernels& scan) {
  text_ = text;
  index_.head_end = index_.body = text.size();
  index_.count = 0;
  index_.is_overfull = false;
  index_.first = {};  // Not chained: reading back what was just stored would stall.
  index_.last = {};
  start_ = read_start_line(text);
  if (!start_.is_request() && !start_.is_response()) {
    return start_.kind == StartLine::Kind::too_long ? ReadError::too_large : ReadError::not_sip;
  }
  if (text.size() > max_message_size) {
    return ReadError::too_large;
  }

  scan.index_head(text, start_.end, index_);
  index_.finish();
  return index_.is_overfull ? std::optional{ReadError::too_many_headers} : std::nullopt;
}

bool has_header(const Message& message, std::string_view lower_name) {
  std::string_view lines = after(before(message.text(), message.head_end()), message.start().end);
  while (!lines.empty() && past_name(lines, lower_name) == 0) {
    lines = after(lines, std::min(lines.find('\n'), lines.size()) + 1);
  }
  return !lines.empty();
}

Peek peek(std::string_view text, const StartLine& start, Sought header) {
  const SoughtName sought = name_of(header);
  for (Line line{start.end - size_t{1}}; (line = find_line(text, line.begin, header)).end != npos;) {
    const std::string_view whole{text.data() + line.begin, line.end - line.begin};
    size_t value = past_name(whole, sought.name);
    if (value == 0 && blank_line_size(whole) != 0) {
      return {Peek::Result::absent, {}};
    }
    if (value == 0 && !sought.compact.empty()) {
      value = past_name(whole, sought.compact);
    }
    if (value != 0) {
      return line.end != text.size() && !is_blank(text[line.end])
                 ? Peek{Peek::Result::found, trim_value(whole.data() + value, whole.data() + whole.size())}
                 : peek_folded_value(after(text, line.begin + value));
    }
  }
  return {Peek::Result::cut_off, {}};
}

}  // namespace sosgate::sip
