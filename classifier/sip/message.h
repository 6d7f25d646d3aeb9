// An index of the headers that sosgate reads, over borrowed bytes. It does not allocate or read past them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "classifier/base/names.h"
#include "classifier/sip/scan.h"
#include "classifier/sip/start_line.h"

namespace sosgate::sip {

constexpr size_t max_message_size = 65535;

enum class ReadError : uint8_t { not_sip, too_large, too_many_headers };
constexpr auto names(ReadError /*tag*/) {
  return words("the first line is not a SIP request line or status line",
               "the message is over 65,535 bytes or its first line is over 8,192",
               "the message has over 255 headers of the kinds that are read");
}

[[gnu::cold]] std::string_view trim_any_value(const char* begin, const char* end);

// From just past a header's colon to just past its last line feed.
[[gnu::always_inline]] inline std::string_view trim_value(const char* begin, const char* end) {
  // Nearly every value lies between a CRLF and one space or none.
  const char* first = begin + (end - begin > 3 && *begin == ' ' ? 1 : 0);
  if (end - begin > 3 && *first > ' ' && load<uint16_t>(end - 2) == ('\r' | '\n' << 8) && end[-3] > ' ') [[likely]] {
    return {first, end - 2};
  }
  return trim_any_value(begin, end);
}

class Message {
 public:
  static constexpr size_t max_fields = HeaderIndex::max_fields;

  // A line that is no header is skipped. The head may lack its closing blank line.
  std::optional<ReadError> read(std::string_view text, const Kernels& scan = kernels());

  std::string_view text() const { return text_; }
  const StartLine& start() const { return start_; }
  // Where the blank line starts; the end of the text if there is none.
  size_t head_end() const { return index_.head_end; }
  bool head_is_complete() const { return index_.head_end < text_.size(); }
  std::string_view body() const { return after(text_, index_.body); }

  std::span<const Field> fields() const { return {index_.fields.data(), index_.count}; }
  // The stretch of fields() from the first of this kind to the last. Others may lie between.
  std::span<const Field> around(Header header) const {
    const auto kind = static_cast<size_t>(header);
    return {index_.fields.data() + index_.first[kind], index_.fields.data() + index_.last[kind]};
  }
  bool has(Header header) const { return index_.last[static_cast<size_t>(header)] != 0; }

  [[gnu::always_inline]] std::string_view value(const Field& field) const {
    return trim_value(text_.data() + field.value, text_.data() + field.end);
  }
  // The value of the first such header; empty if there is none.
  [[gnu::always_inline]] std::string_view value(Header header) const {
    return has(header) ? value(around(header).front()) : "";
  }

 private:
  std::string_view text_;
  StartLine start_;
  HeaderIndex index_;
};

// For a header of a kind that is not indexed. It reads the whole head.
bool has_header(const Message& message, std::string_view lower_name);

// One header's value, found without building the index.
struct Peek {
  enum class Result : uint8_t { found, absent, cut_off };
  Result result;
  std::string_view value;
};

// `text` may stop anywhere in the message, or run on into the next.
Peek peek(std::string_view text, const StartLine& start, Sought header);

}  // namespace sosgate::sip
