#include "classifier/sip/message.h"

namespace sosgate::sip {
namespace {

struct Name {
  Header header = Header::other;
  size_t value = 0;  // The offset past the colon.
};

// Header names take any letter case, and blanks before the colon (RFC 3261 7.3.1).
[[gnu::always_inline]] inline bool named(std::string_view line, std::string_view lower, Header header, Name& name) {
  if (!has_prefix(line, lower)) {
    return false;
  }
  size_t at = lower.size();
  while (at < line.size() && is_blank(line[at])) {
    ++at;
  }
  if (at == line.size() || line[at] != ':') {
    return false;
  }
  name = {header, at + 1};
  return true;
}

[[gnu::always_inline]] inline bool recognise(std::string_view line, Name& name) {
  using enum Header;
  switch (line.front() | 0x20) {
    case 'c':
      return named(line, "call-id", call_id, name) || named(line, "cseq", cseq, name) ||
             named(line, "contact", contact, name) || named(line, "content-type", content_type, name) ||
             named(line, "cellular-network-info", cellular_network_info, name) || named(line, "c", content_type, name);
    case 'e':
      return named(line, "expires", expires, name);
    case 'f':
      return named(line, "from", from, name) || named(line, "f", from, name);
    case 'g':
      return named(line, "geolocation", geolocation, name);
    case 'i':
      return named(line, "i", call_id, name);
    case 'l':  // The name of Geolocation in early releases.
      return named(line, "location", geolocation, name);
    case 'm':
      return named(line, "m", contact, name);
    case 'p':
      return named(line, "p-access-network-info", access_network_info, name) ||
             named(line, "p-preferred-identity", preferred_identity, name) ||
             named(line, "p-asserted-identity", asserted_identity, name) ||
             named(line, "p-associated-uri", associated_uri, name) || named(line, "path", path, name) ||
             named(line, "priority", priority, name);
    case 'r':
      return named(line, "route", route, name) || named(line, "resource-priority", resource_priority, name);
    case 't':
      return named(line, "to", to, name) || named(line, "t", to, name);
    case 'v':
      return named(line, "via", via, name) || named(line, "v", via, name);
    default:
      return false;
  }
}

// The length of the blank line at `at`, or 0.
size_t blank_line_at(std::string_view text, size_t at) {
  if (text[at] == '\n') {
    return 1;
  }
  return text[at] == '\r' && at + 1 < text.size() && text[at + 1] == '\n' ? 2 : 0;
}

Peek peek_value(std::string_view rest) {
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

inline bool Message::add_line(size_t begin, size_t end) {
  Name name;
  if (!recognise({text_.data() + begin, end - begin}, name)) {
    if (is_blank(text_[begin]) && count_ != 0 && fields_[count_ - 1].end == begin) {
      fields_[count_ - 1].end = static_cast<uint16_t>(end);
    }
    return true;
  }
  if (count_ == max_fields) {
    return false;
  }
  Extent& extent = extents_[static_cast<size_t>(name.header)];
  extent.first = extent.end == 0 ? static_cast<uint8_t>(count_) : extent.first;
  fields_[count_++] = {static_cast<uint16_t>(begin), static_cast<uint16_t>(begin + name.value),
                       static_cast<uint16_t>(end), name.header};
  extent.end = static_cast<uint8_t>(count_);
  return true;
}

std::optional<ReadError> Message::read(std::string_view text, const Kernels& scan) {
  text_ = text;
  head_end_ = body_ = text.size();
  count_ = 0;
  extents_ = {};
  start_ = read_start_line(text);
  if (!start_.is_request() && !start_.is_response()) {
    return start_.kind == StartLine::Kind::too_long ? ReadError::too_large : ReadError::not_sip;
  }
  if (text.size() > max_message_size) {
    return ReadError::too_large;
  }

  std::array<uint16_t, 2 * line_feed_slack> feeds;
  for (size_t begin = start_.end; begin < text.size();) {
    size_t count = scan.line_feeds(text, begin, feeds);
    if (count == 0) {
      feeds[count++] = static_cast<uint16_t>(text.size() - 1);
    }
    for (const size_t feed : std::span{feeds.data(), count}) {
      if (const size_t blank = blank_line_at(text, begin); blank != 0) {
        head_end_ = begin;
        body_ = begin + blank;
        return std::nullopt;
      }
      if (!add_line(begin, feed + 1)) {
        return ReadError::too_many_headers;
      }
      begin = feed + 1;
    }
  }
  return std::nullopt;
}

Peek peek(std::string_view text, const StartLine& start, Header header) {
  const char letter = header == Header::priority ? 'p' : 'c';
  const char compact = header == Header::call_id ? 'i' : letter;
  const auto find_line = kernels().find_line;
  for (size_t at = start.end - 1; (at = find_line(text, at, letter, compact)) != npos;) {
    if (blank_line_at(text, at) != 0) {
      return {Peek::Result::absent, {}};
    }
    if (Name name; recognise(after(text, at), name) && name.header == header) {
      return peek_value(after(text, at + name.value));
    }
  }
  return {Peek::Result::cut_off, {}};
}

}  // namespace sosgate::sip
