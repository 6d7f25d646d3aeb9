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

enum class Header : uint8_t {
  via,
  from,
  to,
  call_id,
  cseq,
  contact,
  route,
  path,
  expires,
  content_type,
  access_network_info,
  cellular_network_info,
  asserted_identity,
  preferred_identity,
  associated_uri,
  resource_priority,
  priority,
  geolocation,
  other,
};

enum class ReadError : uint8_t { not_sip, too_large, too_many_headers };
constexpr auto names(ReadError /*tag*/) {
  return words("the first line is not a SIP request line or status line",
               "the message is over 65,535 bytes or its first line is over 8,192",
               "the message has over 255 headers of the kinds that are read");
}

// One header, with its continuation lines, as offsets into the message.
struct Field {
  uint16_t begin;
  uint16_t value;  // Just past the colon.
  uint16_t end;    // Just past the last line feed.
  Header header;
};

class Message {
 public:
  static constexpr size_t max_fields = 255;

  // A line that is no header is skipped. The head may lack its closing blank line.
  std::optional<ReadError> read(std::string_view text, const Kernels& scan = kernels());

  std::string_view text() const { return text_; }
  const StartLine& start() const { return start_; }
  // Where the blank line starts; the end of the text if there is none.
  size_t head_end() const { return head_end_; }
  bool head_is_complete() const { return head_end_ < text_.size(); }
  std::string_view body() const { return after(text_, body_); }

  std::span<const Field> fields() const { return {fields_.data(), count_}; }
  // The stretch of fields() from the first of this kind to the last. Others may lie between.
  std::span<const Field> around(Header header) const {
    const Extent extent = extents_[static_cast<size_t>(header)];
    return {fields_.data() + extent.first, fields_.data() + extent.end};
  }
  bool has(Header header) const { return extents_[static_cast<size_t>(header)].end != 0; }

  std::string_view value(const Field& field) const {
    return trim({text_.data() + field.value, text_.data() + field.end});
  }
  // The value of the first such header; empty if there is none.
  std::string_view value(Header header) const { return has(header) ? value(around(header).front()) : ""; }

 private:
  struct Extent {
    uint8_t first;
    uint8_t end;
  };

  bool add_line(size_t begin, size_t end);

  std::string_view text_;
  StartLine start_;
  size_t head_end_ = 0;
  size_t body_ = 0;
  size_t count_ = 0;
  std::array<Extent, static_cast<size_t>(Header::other)> extents_{};
  std::array<Field, max_fields> fields_;  // Only the first count_ are set.
};

// One header's value, found without building the index.
struct Peek {
  enum class Result : uint8_t { found, absent, cut_off };
  Result result;
  std::string_view value;
};

// `text` may stop anywhere in the message, or run on into the next. Takes call_id, cseq and priority.
Peek peek(std::string_view text, const StartLine& start, Header header);

}  // namespace sosgate::sip
