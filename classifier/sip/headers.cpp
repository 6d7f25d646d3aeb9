#include "classifier/sip/headers.h"

#include <span>

#include "classifier/base/text.h"

namespace sosgate::sip {

size_t past_name(std::string_view line, std::string_view lower) {
  if (!has_prefix(line, lower)) {
    return 0;
  }
  size_t at = lower.size();
  while (at < line.size() && is_blank(line[at])) {
    ++at;
  }
  return at < line.size() && line[at] == ':' ? at + 1 : 0;
}

bool HeaderIndex::add_line(std::string_view text, size_t begin, size_t end) {
  const std::string_view line{text.data() + begin, end - begin};
  if (const size_t blank = blank_line_size(line); blank != 0) {
    head_end = begin;
    body = begin + blank;
    return false;
  }
  if (is_blank(line.front())) {
    if (count != 0 && fields[count - 1].end == begin) {
      fields[count - 1].end = static_cast<uint16_t>(end);
    }
    return true;
  }
  const char initial = to_lower(line.front());
  for (const HeaderName& name : header_names) {
    if (const size_t value = name.lower.front() == initial ? past_name(line, name.lower) : 0; value != 0) {
      is_overfull = count == max_fields;
      if (!is_overfull) {
        fields[count++] = {static_cast<uint16_t>(begin), static_cast<uint16_t>(begin + value),
                           static_cast<uint16_t>(end), name.header};
      }
      return !is_overfull;
    }
  }
  return true;
}

void HeaderIndex::finish() {
  uint8_t position = 0;
  for (const Field& field : std::span{fields.data(), count}) {
    const auto kind = static_cast<size_t>(field.header);
    if (last[kind] == 0) {
      first[kind] = position;
    }
    last[kind] = ++position;
  }
}

}  // namespace sosgate::sip
